(: An inequality join. :)
<r>{
  for $member in /library/members/member[position() le 200]
  let $affordable := /library/catalogue/book[number(price) < number($member/@credit)]
  return <member id="{ $member/@id }" books="{ count($affordable) }"/>
}</r>
