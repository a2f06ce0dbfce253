(: A recursive transformation to HTML. :)
declare function local:html($nodes as node()*) as node()* {
  for $node in $nodes
  return typeswitch ($node)
    case element(section) return <div>{ local:html($node/node()) }</div>
    case element(head) return <h2>{ string($node) }</h2>
    case element(term) return <dfn title="{ upper-case($node) }">{ $node/text() }</dfn>
    case element() return element { local-name($node) } { local:html($node/node()) }
    default return $node
};
<r>{ local:html(//book[@lang = "fr"]/review) }</r>
