(: Turns a DocBook article into XHTML. With no type declared, this proves that every result is valid:

     xqc check to-xhtml.xq --schema docbook.rnc --output-schema xhtml.rnc --strict

   Change `local:inline($node, true())` to `local:inline($node, false())` to see a witness. :)
declare namespace d = "http://docbook.org/ns/docbook";
declare namespace xlink = "http://www.w3.org/1999/xlink";
declare default element namespace "http://www.w3.org/1999/xhtml";

declare function local:inline($parent, $in-link) {
  for $node in $parent/(text() | *)
  return typeswitch ($node)
    case element(d:emphasis) return
      if ($node/@role = "strong")
      then <strong>{ local:inline($node, $in-link) }</strong>
      else <em>{ local:inline($node, $in-link) }</em>
    case element(d:code) return <code>{ string($node) }</code>
    case element(d:link) return
      if ($in-link)
      then local:inline($node, $in-link)
      else <a href="{ $node/@xlink:href }">{ local:inline($node, true()) }</a>
    default return $node
};

declare function local:heading($title) {
  if ($title/parent::d:article) then <h1>{ local:inline($title, false()) }</h1>
  else if ($title/../parent::d:article) then <h2>{ local:inline($title, false()) }</h2>
  else <h3>{ local:inline($title, false()) }</h3>
};

declare function local:blocks($parent) {
  for $node in $parent/*
  return typeswitch ($node)
    case element(d:title) return local:heading($node)
    case element(d:para) return <p>{ local:inline($node, false()) }</p>
    case element(d:programlisting) return <pre>{ string($node) }</pre>
    case element(d:itemizedlist) return <ul>{ $node/* ! <li>{ local:blocks(.) }</li> }</ul>
    case element(d:orderedlist) return <ol>{ $node/* ! <li>{ local:blocks(.) }</li> }</ol>
    case element(d:variablelist) return
      <dl>{
        for $entry in $node/d:varlistentry
        return ($entry/d:term ! <dt>{ local:inline(., false()) }</dt>, <dd>{ local:blocks($entry/d:listitem) }</dd>)
      }</dl>
    case element(d:informaltable) return
      <table>{
        for $row in $node/d:tr
        return <tr>{ $row/d:td ! <td>{ @colspan, local:blocks(.) }</td> }</tr>
      }</table>
    default return
      <div class="{ local-name($node) }">{ $node/@xml:id ! attribute id { . }, local:blocks($node) }</div>
};

<html>
  <head><title>{ string(/d:article/d:title) }</title></head>
  <body>{ local:blocks(/d:article) }</body>
</html>
