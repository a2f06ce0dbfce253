(: Positions on forward and reverse axes. :)
<r>{ //loan[renewal[last()]/@days > renewal[1]/@days]/preceding-sibling::loan[1]/out }</r>
