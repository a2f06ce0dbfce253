(: The orders that are worth at least $least and are not cancelled. :)
declare variable $least as xs:decimal external;

for $order in /shop/order[@status != "cancelled"]
let $total := sum($order/item ! (xs:integer(@quantity) * xs:decimal(@price)))
where $total >= $least
return map { "order": $order, "total": $total }
