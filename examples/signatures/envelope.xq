(: One pair of functions wraps and unwraps any payload, and the caller keeps the payload's type.
   xqc check envelope.xq --schema ../shop/shop.rnc :)
declare namespace xqc = "urn:xqc";
declare namespace soap = "http://schemas.xmlsoap.org/soap/envelope/";

declare option xqc:types "
  type Payload($a) = ($a intersect element())*;
  type Envelope($a) = element soap:Envelope { element soap:Header { text }, element soap:Body { Payload($a) } }
";

declare %xqc:type("function(xs:string, Payload($a)) as Envelope($a)")
function local:wrap($subject as xs:string, $payload as element()*) as element(soap:Envelope) {
  <soap:Envelope>
    <soap:Header>{ $subject }</soap:Header>
    <soap:Body>{ $payload }</soap:Body>
  </soap:Envelope>
};

declare %xqc:type("function(Envelope($a)) as Payload($a)")
function local:unwrap($envelope as element(soap:Envelope)) as element()* {
  $envelope/soap:Body/*
};

let $message := local:wrap("orders", //order)
return local:unwrap($message)/item ! (@price * @quantity)
