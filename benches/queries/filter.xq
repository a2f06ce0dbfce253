(: Records by their values. :)
<r>{
  for $book in /library/catalogue/book
  where $book/year >= 2000 and $book/price < 50 and $book/subject = "music"
  return <hit id="{ $book/@id }">{ $book/title/text() }</hit>
}</r>
