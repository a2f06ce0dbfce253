xquery version "3.1";

(: eXist-db calls this for each request, to choose the query that answers it. :)

declare variable $exist:path external;
declare variable $exist:controller external;

declare function local:forward($query as xs:string, $parameters as map(*)) as element() {
    <dispatch xmlns="http://exist.sourceforge.net/NS/exist">
        <forward url="{$exist:controller}/{$query}">{
            map:for-each($parameters, function($name, $value) {
                <add-parameter name="{$name}" value="{$value}"/>
            })
        }</forward>
    </dispatch>
};

if (starts-with($exist:path, "/letters/")) then
    local:forward("view.xql", map { "id": substring-after($exist:path, "/letters/") })
else
    local:forward("index.xql", map {})
