(: What each customer has ordered, largest first. :)
for $customer in /shop/customer
let $items := /shop/order[@customer = $customer/@id][@status != "cancelled"]/item
let $total := sum($items ! (xs:integer(@quantity) * xs:decimal(@price)))
order by $total descending
return <total customer="{ $customer/name }">{ $total }</total>
