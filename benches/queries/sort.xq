(: A sort on a date and a string. :)
<r>{
  for $loan in //loan
  stable order by xs:date($loan/out) descending, string($loan/@book)
  return <loan on="{ $loan/out }">{ string($loan/@book) }</loan>
}</r>
