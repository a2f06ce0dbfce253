xquery version "3.1";

module namespace render = "urn:example:edition:render";

declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function render:nodes($nodes as node()*) as item()* {
    for $node in $nodes
    return
        typeswitch ($node)
            case text() return $node
            case element(tei:div) return <section>{ render:nodes($node/*) }</section>
            case element(tei:head) return <h2>{ render:nodes($node/node()) }</h2>
            case element(tei:p) return <p>{ render:nodes($node/node()) }</p>
            case element(tei:hi) return <span class="{$node/@rend}">{ render:nodes($node/node()) }</span>
            case element(tei:note) return <aside>{ render:nodes($node/node()) }</aside>
            case element(tei:pb) return <span class="page">{ string($node/@n) }</span>
            case element(tei:choice) return <abbr title="{$node/tei:expan}">{ $node/tei:abbr/text() }</abbr>
            default return render:nodes($node/node())
};

(: The page templates call this; no query does. :)
declare function render:heading($div) as xs:string {
    string-join($div/tei:head ! normalize-space(), " ")
};
