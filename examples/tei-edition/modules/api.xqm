xquery version "3.1";

module namespace api = "urn:example:edition:api";

import module namespace config = "urn:example:edition:config";
import module namespace letters = "urn:example:edition:letters";

declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare %rest:GET %rest:path("/search") %rest:query-param("q", "{$words}")
function api:search($words as xs:string*) as array(*) {
    array {
        for $paragraph in collection($config:data)//tei:body//tei:p[ft:query(., $words)]
        order by ft:score($paragraph) descending
        return map {
            "letter": $paragraph/ancestor::tei:TEI[1]/@xml:id/string(),
            "people": array { distinct-values($paragraph//tei:persName/@ref) }
        }
    }
};

declare %rest:PUT("{$title}") %rest:path("/letters/{$id}/title")
function api:rename($id as xs:string, $title as xs:string) {
    if (config:is-editor()) then
        update value letters:find($id)//tei:titleStmt/tei:title with $title
    else
        <rest:response><http:response status="403"/></rest:response>
};
