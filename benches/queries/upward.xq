(: Backward and sideways steps. :)
<r>{ //quote/ancestor::section/p[following-sibling::section]/../head }</r>
