(: Tokenizing into a map of counts. :)
let $counts := map:merge(
  for $word in //book/(title | review/section/head) ! tokenize(., "\s+")
  group by $key := $word
  return map { $key: count($word) }
)
return <r>{
  for $word in sort(map:keys($counts))[$counts(.) > 25]
  return <word count="{ $counts($word) }">{ $word }</word>
}</r>
