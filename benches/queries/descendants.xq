(: Descendant steps whose contexts nest, and a test on the ancestors. :)
<r>{ //section//term[not(ancestor::quote)] }</r>
