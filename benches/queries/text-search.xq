(: A substring of string values. :)
<r>{ //book[contains(review, "baba")]/title }</r>
