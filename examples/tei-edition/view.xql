xquery version "3.1";

import module namespace letters = "urn:example:edition:letters" at "modules/letters.xqm";
import module namespace render = "urn:example:edition:render"
    at "xmldb:exist:///db/apps/edition/modules/render.xqm";

declare namespace tei = "http://www.tei-c.org/ns/1.0";

let $letter := letters:find(request:get-parameter("id", ""))
return
    if (empty($letter)) then
        (response:set-status-code(404), <p>There is no such letter.</p>)
    else
        <article>
            <h1>{ letters:title($letter) }</h1>
            <p>From { string-join(letters:senders($letter), " and ") }</p>
            { render:nodes($letter/tei:text/tei:body/tei:div) }
        </article>
