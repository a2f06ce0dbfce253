(: An equality join in a predicate, inside a function. :)
declare function local:loans($library, $member) { $library/loans/loan[@member = $member/@id] };
<r>{
  for $member in /library/members/member[address/town = /library/members/member[1]/address/town]
  return <member name="{ $member/name }" loans="{ count(local:loans(/library, $member)) }"/>
}</r>
