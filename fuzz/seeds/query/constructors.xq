(: a (: nested :) comment :)
<p:a xmlns:p="u" b="x{ 1 }{{&amp;&#xE9;"><![CDATA[<]]><!--c--><?p d?>{
  element { "e" } { attribute a { 1 }, namespace n { "u" }, text { "t" || 'it''s' } }, document { processing-instruction p { } },
  ordered { (# p:x y #) { . is . and . << . } }
}</p:a>
