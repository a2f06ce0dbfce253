xquery version "3.1";

import module namespace config = "urn:example:edition:config";
import module namespace letters = "urn:example:edition:letters";

declare namespace output = "http://www.w3.org/2010/xslt-xquery-serialization";
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare option output:method "html";

<main>
    <h1>{ $config:title }</h1>
    {
        for $letter in collection($config:data)/tei:TEI
        let $sent := letters:sent($letter)
        group by $year := $sent ! year-from-date(.)
        order by $year empty greatest
        return
            <section>
                <h2>{ ($year, "Undated")[1] }</h2>
                <ul>{ $letter ! <li><a href="letters/{@xml:id}">{ letters:title(.) }</a></li> }</ul>
            </section>
    }
</main>
