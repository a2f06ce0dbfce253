(: ../links/links.xq with signatures: an overloaded function, passed to a polymorphic one.
   xqc check links.xq --schema ../links/page.rnc :)
declare namespace xqc = "urn:xqc";

declare option xqc:types "
  type Page($l) = node()[not(descendant::(element(a) except $l))];
  type Styled = element(a)[@class = 'style1'];
  type Inline($c) = (text() | comment() | processing-instruction() | $c intersect element())*;
  type Link($h, $c) = element a {
    attribute class { string 'style1' }, $h intersect attribute(href), attribute (* except (class | href)) { text }*, Inline($c)
  };
  type Bold($h, $c) = element a { $h intersect attribute(href), element b { Inline($c) } }
";

declare %xqc:type("function(Page($l), function($l intersect element(a)[not(ancestor::b)]) as $r*) as $r*")
function local:get_links($page, $print) {
  for $link in $page/descendant::a[not(ancestor::b)]
  return $print($link)
};

declare %xqc:type("(function(Link($h, $c)) as Bold($h, $c)) intersect (function($x except Styled) as ($x except Styled))")
function local:pretty($item) {
  typeswitch ($item)
    case $link as element(a) return
      switch ($link/@class)
        case "style1" return <a>{ $link/@href }<b>{ $link/node() }</b></a>
        default return $link
    default return $item
};

local:get_links(., local:pretty#1)
