<TEI xmlns="http://www.tei-c.org/ns/1.0" xml:id="letter-1">
  <teiHeader>
    <fileDesc>
      <titleStmt><title>The lighthouse keeper to the harbour master</title></titleStmt>
      <publicationStmt><p>A sample for xqc.</p></publicationStmt>
      <sourceDesc><p>Written for this example.</p></sourceDesc>
    </fileDesc>
    <profileDesc>
      <correspDesc>
        <correspAction type="sent">
          <persName ref="#keeper">The lighthouse keeper</persName>
          <date when="1871-03-04">4 March 1871</date>
        </correspAction>
        <correspAction type="received"><persName ref="#master">The harbour master</persName></correspAction>
      </correspDesc>
    </profileDesc>
  </teiHeader>
  <text>
    <body>
      <div type="letter">
        <head>On the supply of oil</head>
        <opener><salute>Sir,</salute></opener>
        <pb n="1"/>
        <p>The oil will last until <date when="1871-03-20">the 20th</date> and <hi rend="underline">no longer</hi>.<note place="margin">Answered the same day.</note></p>
        <closer><signed><persName ref="#keeper">The keeper</persName></signed></closer>
      </div>
    </body>
  </text>
</TEI>
