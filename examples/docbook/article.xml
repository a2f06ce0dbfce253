<article xmlns="http://docbook.org/ns/docbook" xmlns:xlink="http://www.w3.org/1999/xlink">
  <title>Keeping a <emphasis>sourdough</emphasis> starter</title>
  <para>A starter needs flour, water and <emphasis role="strong">time</emphasis>.</para>
  <section xml:id="feeding">
    <title>Feeding</title>
    <orderedlist>
      <listitem><para>Keep 50 g.</para></listitem>
      <listitem>
        <para>Add equal weights of flour and water.</para>
        <note><para>See <link xlink:href="#signs">the <emphasis>signs</emphasis></link> first.</para></note>
      </listitem>
    </orderedlist>
    <section xml:id="signs">
      <title>Signs</title>
      <variablelist>
        <varlistentry><term>Bubbles</term><listitem><para>It is active.</para></listitem></varlistentry>
        <varlistentry><term>Grey liquid</term><listitem><para>It is hungry.</para></listitem></varlistentry>
      </variablelist>
    </section>
  </section>
</article>
