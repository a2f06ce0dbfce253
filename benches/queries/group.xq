(: Grouping, exact sums and a sort. :)
<r>{
  for $loan in /library/loans/loan
  group by $month := substring($loan/out, 1, 7)
  order by $month
  return <month name="{ $month }" loans="{ count($loan) }" fines="{ sum($loan/fine/xs:decimal(.)) }"/>
}</r>
