(: A recursive result, from a document that the host builds. :)
declare variable $shop external;
declare variable $title as xs:string external := "Orders";

declare function local:chain($orders as element(order)*) as element(link)? {
  for $order in head($orders)
  return <link items="{ count($order/item) }">{ local:chain(tail($orders)) }</link>
};

<p>{ $title }: <b>{ count($shop//order) }</b><br/></p>,
local:chain($shop/shop/order)
