xquery version "3.1" encoding "UTF-8";
declare namespace p = "u"; declare default element namespace "v"; declare boundary-space strip;
declare decimal-format f digit = "#"; declare default order empty least; declare copy-namespaces preserve, no-inherit;
declare context item as node() external; declare option output:method "json";
declare %private variable $v as xs:integer+ external := 1 to 3;
declare function local:f($a as element(p:a, xs:anyType?)*, $g as function(map(*)) as array(xs:string)) as item()? { $g(map { "k": [1, 2.5e0] })?1 };
local:f(//p:a[@b = 'x'][last()]/ancestor-or-self::*:c | ../Q{u}d/text(), function($m) { array { $m?* ! string() } })
