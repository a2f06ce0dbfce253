for $a allowing empty at $i in (1, -2), tumbling window $w in $a start $s at $p when true() only end next $n when $n gt 1
let $b as xs:string := ``[x`{ $a }`]`` where some $c in $w satisfies $c castable as xs:int? group by $k := $a idiv 2
stable order by $k descending empty greatest count $r
return typeswitch ($k) case $t as comment() | text() return $t treat as node() default return
  switch ($r) case 1 return try { $b => substring(?, 2) } catch err:* { $err:code } default return if (concat#3 instance of function(*)) then 1 else ()
