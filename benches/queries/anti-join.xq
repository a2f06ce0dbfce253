(: Rare books that nobody has borrowed. :)
<r>{
  for $book in //book[@rare]
  where not(some $loan in //loan satisfies $loan/@book = $book/@id)
  return $book/title
}</r>
