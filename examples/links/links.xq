(: The links that are not already bold, with those of one class made so. This is the program of
   Figure 1 in Castagna, Im, Nguyen and Benzaken, "A Core Calculus for XQuery 3.0". :)
declare function local:get_links($page, $print) {
  for $link in $page/descendant::a[not(ancestor::b)]
  return $print($link)
};

declare function local:pretty($item) {
  typeswitch ($item)
    case $link as element(a) return
      switch ($link/@class)
        case "style1" return <a href="{ $link/@href }"><b>{ $link/text() }</b></a>
        default return $link
    default return $item
};

local:get_links(., local:pretty#1)
