(: One record by its key. :)
<r>{ /library/catalogue/book[@id = "b77"]/title }</r>
