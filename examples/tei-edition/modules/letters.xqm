xquery version "3.1";

module namespace letters = "urn:example:edition:letters";

import module namespace config = "urn:example:edition:config";

declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function letters:find($id as xs:string) as element(tei:TEI)? {
    (collection($config:data)/tei:TEI[@xml:id = $id])[1]
};

declare function letters:title($letter as element(tei:TEI)) as xs:string {
    normalize-space(($letter/tei:teiHeader/tei:fileDesc/tei:titleStmt/tei:title)[1])
};

declare function letters:senders($letter as element(tei:TEI)) as xs:string* {
    letters:action($letter, "sent")/tei:persName ! normalize-space()
};

declare function letters:sent($letter as element(tei:TEI)) as xs:date? {
    (letters:action($letter, "sent")/tei:date/@when[. castable as xs:date])[1] ! xs:date(.)
};

declare %private function letters:action($letter as element(tei:TEI), $type as xs:string) {
    $letter//tei:correspDesc/tei:correspAction[@type = $type]
};
