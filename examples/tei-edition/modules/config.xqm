xquery version "3.1";

module namespace config = "urn:example:edition:config";

declare variable $config:title := "Letters from the lighthouse";

declare variable $config:data := "/db/apps/edition/data/letters";

declare function config:is-editor() as xs:boolean {
    "editors" = sm:id()//sm:group
};
