<a xmlns:p="u" xmlns:q="v"><b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
<b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
<b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
<b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
<d xmlns="w">
<b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
<b x='1' y="it's">some text<p:c p:x='é' q:x='2'/><c xml:lang='en' >more</c></b>
</d></a>