(: Two mistakes. Run on orders.xml, it shows neither. :)
for $customer in /shop/customer
let $open := /shop/order[@customer = $customer/@id][@status = "open"]
return <letter to="{ lower-case($customer/email) }">{ $open/notes }</letter>
