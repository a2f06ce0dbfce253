(: A look-up table that works for any kind of value.
   xqc check search.xq --schema ../shop/shop.rnc :)
declare namespace xqc = "urn:xqc";

declare option xqc:types "
  type Value($a) = $a intersect element();
  type Row($a) = element row { attribute key { text }, Value($a) };
  type Answer($a) = element found { Value($a) } | element missing { empty }
";

declare %xqc:type("function(xs:string, element table { Row($a)* }) as Answer($a)")
function local:search($key, $table) {
  local:scan($key, $table/row)
};

declare %xqc:type("function(xs:string, Row($a)*) as Answer($a)")
function local:scan($key, $rows) {
  if (empty($rows)) then <missing/>
  else if (head($rows)/@key = $key) then <found>{ head($rows)/* }</found>
  else local:scan($key, tail($rows))
};

let $table := <table>{ //order ! <row key="{ @number }">{ . }</row> }</table>
return local:search(string((//order)[1]/@number), $table)/order/item/string(@price)
