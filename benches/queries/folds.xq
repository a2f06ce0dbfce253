(: Higher-order functions and arithmetic. :)
<r>{
  sum(
    for $loan in /library/loans/loan[renewal]
    return fold-left($loan/renewal/xs:integer(@days), 21, function($due, $days) {
      if ($due mod 7 eq 0) then $due + $days else $due + 2 * $days
    })
  )
}</r>
