//! The only place that states a built-in function's name, arities and types.
//!
//! A row is: id, arities, the signature of the longest arity, the result type of the shortest
//! arity where that differs, and [`Flags`]. A shorter arity leaves out the last parameters.

use super::{Flags, Row};

builtins! {
    /// Properties of one item.
    Accessor(AccessorFn) {
        NodeName [0, 1] "fn:node-name($arg as node()?) as xs:QName?" (CONTEXT_ITEM);
        Nilled [0, 1] "fn:nilled($arg as node()?) as xs:boolean?" (CONTEXT_ITEM);
        String [0, 1] "fn:string($arg as item()?) as xs:string" (CONTEXT_ITEM);
        Data [0, 1] "fn:data($arg as item()*) as xs:anyAtomicType*" (CONTEXT_ITEM);
        BaseUri [0, 1] "fn:base-uri($arg as node()?) as xs:anyURI?" (CONTEXT_ITEM);
        DocumentUri [0, 1] "fn:document-uri($arg as node()?) as xs:anyURI?" (CONTEXT_ITEM);
    }
    /// Errors and tracing.
    Diagnostic(DiagnosticFn) {
        Error [0, 1, 2, 3] "fn:error($code as xs:QName?, $description as xs:string, $error-object as item()*) as none" (EFFECT);
        Trace [1, 2] "fn:trace($value as item()*, $label as xs:string) as item()*" (EFFECT);
    }
    /// Rounding and conversion of numbers.
    Number(NumberFn) {
        Abs [1] "fn:abs($arg as xs:numeric?) as xs:numeric?";
        Ceiling [1] "fn:ceiling($arg as xs:numeric?) as xs:numeric?";
        Floor [1] "fn:floor($arg as xs:numeric?) as xs:numeric?";
        Round [1, 2] "fn:round($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?";
        RoundHalfToEven [1, 2] "fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?";
        Number [0, 1] "fn:number($arg as xs:anyAtomicType?) as xs:double" (CONTEXT_ITEM);
    }
    /// Trigonometry and exponentials.
    Math(MathFn) {
        MathPi [0] "math:pi() as xs:double";
        MathExp [1] "math:exp($arg as xs:double?) as xs:double?";
        MathExp10 [1] "math:exp10($arg as xs:double?) as xs:double?";
        MathLog [1] "math:log($arg as xs:double?) as xs:double?";
        MathLog10 [1] "math:log10($arg as xs:double?) as xs:double?";
        MathPow [2] "math:pow($x as xs:double?, $y as xs:numeric) as xs:double?";
        MathSqrt [1] "math:sqrt($arg as xs:double?) as xs:double?";
        MathSin [1] "math:sin($angle as xs:double?) as xs:double?";
        MathCos [1] "math:cos($angle as xs:double?) as xs:double?";
        MathTan [1] "math:tan($angle as xs:double?) as xs:double?";
        MathAsin [1] "math:asin($arg as xs:double?) as xs:double?";
        MathAcos [1] "math:acos($arg as xs:double?) as xs:double?";
        MathAtan [1] "math:atan($arg as xs:double?) as xs:double?";
        MathAtan2 [2] "math:atan2($y as xs:double, $x as xs:double) as xs:double";
    }
    /// Random numbers.
    Random(RandomFn) {
        RandomNumberGenerator [0, 1] "fn:random-number-generator($seed as xs:anyAtomicType?) as map(xs:string, item())" (CLOCK);
    }
    /// Numbers and dates as text.
    Format(FormatFn) {
        FormatInteger [2, 3] "fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string?) as xs:string";
        FormatNumber [2, 3] "fn:format-number($value as xs:numeric?, $picture as xs:string, $decimal-format-name as xs:string?) as xs:string" (STATIC);
        FormatDateTime [2, 5] "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?" (STATIC);
        FormatDate [2, 5] "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?" (STATIC);
        FormatTime [2, 5] "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?" (STATIC);
    }
    /// Strings.
    String(StringFn) {
        CodepointsToString [1] "fn:codepoints-to-string($arg as xs:integer*) as xs:string";
        StringToCodepoints [1] "fn:string-to-codepoints($arg as xs:string?) as xs:integer*";
        Compare [2, 3] "fn:compare($comparand1 as xs:string?, $comparand2 as xs:string?, $collation as xs:string) as xs:integer?" (COLLATION);
        CodepointEqual [2] "fn:codepoint-equal($comparand1 as xs:string?, $comparand2 as xs:string?) as xs:boolean?";
        CollationKey [1, 2] "fn:collation-key($key as xs:string, $collation as xs:string) as xs:base64Binary" (COLLATION);
        ContainsToken [2, 3] "fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string) as xs:boolean" (COLLATION);
        Concat [2] "fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?) as xs:string" (VARIADIC);
        StringJoin [1, 2] "fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string) as xs:string";
        Substring [2, 3] "fn:substring($sourceString as xs:string?, $start as xs:double, $length as xs:double) as xs:string";
        StringLength [0, 1] "fn:string-length($arg as xs:string?) as xs:integer" (CONTEXT_STRING);
        NormalizeSpace [0, 1] "fn:normalize-space($arg as xs:string?) as xs:string" (CONTEXT_STRING);
        NormalizeUnicode [1, 2] "fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string) as xs:string";
        UpperCase [1] "fn:upper-case($arg as xs:string?) as xs:string";
        LowerCase [1] "fn:lower-case($arg as xs:string?) as xs:string";
        Translate [3] "fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string";
        Contains [2, 3] "fn:contains($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean" (COLLATION);
        StartsWith [2, 3] "fn:starts-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean" (COLLATION);
        EndsWith [2, 3] "fn:ends-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean" (COLLATION);
        SubstringBefore [2, 3] "fn:substring-before($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:string" (COLLATION);
        SubstringAfter [2, 3] "fn:substring-after($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:string" (COLLATION);
    }
    /// Regular expressions.
    Regex(RegexFn) {
        Matches [2, 3] "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:boolean";
        Replace [3, 4] "fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, $flags as xs:string) as xs:string";
        Tokenize [1, 2, 3] "fn:tokenize($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:string*";
        AnalyzeString [2, 3] "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string) as element(fn:analyze-string-result)" (NEW_NODES);
    }
    /// URIs.
    Uri(UriFn) {
        ResolveUri [1, 2] "fn:resolve-uri($relative as xs:string?, $base as xs:string) as xs:anyURI?" (STATIC);
        EncodeForUri [1] "fn:encode-for-uri($uri-part as xs:string?) as xs:string";
        IriToUri [1] "fn:iri-to-uri($iri as xs:string?) as xs:string";
        EscapeHtmlUri [1] "fn:escape-html-uri($uri as xs:string?) as xs:string";
    }
    /// Truth values.
    Boolean(BooleanFn) {
        True [0] "fn:true() as xs:boolean";
        False [0] "fn:false() as xs:boolean";
        Boolean [1] "fn:boolean($arg as item()*) as xs:boolean";
        Not [1] "fn:not($arg as item()*) as xs:boolean";
    }
    /// Components of durations.
    Duration(DurationFn) {
        YearsFromDuration [1] "fn:years-from-duration($arg as xs:duration?) as xs:integer?";
        MonthsFromDuration [1] "fn:months-from-duration($arg as xs:duration?) as xs:integer?";
        DaysFromDuration [1] "fn:days-from-duration($arg as xs:duration?) as xs:integer?";
        HoursFromDuration [1] "fn:hours-from-duration($arg as xs:duration?) as xs:integer?";
        MinutesFromDuration [1] "fn:minutes-from-duration($arg as xs:duration?) as xs:integer?";
        SecondsFromDuration [1] "fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?";
    }
    /// Dates and times.
    Date(DateFn) {
        DateTime [2] "fn:dateTime($arg1 as xs:date?, $arg2 as xs:time?) as xs:dateTime?";
        YearFromDateTime [1] "fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?";
        MonthFromDateTime [1] "fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?";
        DayFromDateTime [1] "fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?";
        HoursFromDateTime [1] "fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?";
        MinutesFromDateTime [1] "fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?";
        SecondsFromDateTime [1] "fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?";
        TimezoneFromDateTime [1] "fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?";
        YearFromDate [1] "fn:year-from-date($arg as xs:date?) as xs:integer?";
        MonthFromDate [1] "fn:month-from-date($arg as xs:date?) as xs:integer?";
        DayFromDate [1] "fn:day-from-date($arg as xs:date?) as xs:integer?";
        TimezoneFromDate [1] "fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?";
        HoursFromTime [1] "fn:hours-from-time($arg as xs:time?) as xs:integer?";
        MinutesFromTime [1] "fn:minutes-from-time($arg as xs:time?) as xs:integer?";
        SecondsFromTime [1] "fn:seconds-from-time($arg as xs:time?) as xs:decimal?";
        TimezoneFromTime [1] "fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?";
        AdjustDateTimeToTimezone [1, 2] "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, $timezone as xs:dayTimeDuration?) as xs:dateTime?" (CLOCK);
        AdjustDateToTimezone [1, 2] "fn:adjust-date-to-timezone($arg as xs:date?, $timezone as xs:dayTimeDuration?) as xs:date?" (CLOCK);
        AdjustTimeToTimezone [1, 2] "fn:adjust-time-to-timezone($arg as xs:time?, $timezone as xs:dayTimeDuration?) as xs:time?" (CLOCK);
        ParseIetfDate [1] "fn:parse-ietf-date($value as xs:string?) as xs:dateTime?";
    }
    /// Qualified names and namespace bindings.
    QName(QNameFn) {
        ResolveQName [2] "fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?";
        QName [2] "fn:QName($paramURI as xs:string?, $paramQName as xs:string) as xs:QName";
        PrefixFromQName [1] "fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?";
        LocalNameFromQName [1] "fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?";
        NamespaceUriFromQName [1] "fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?";
        NamespaceUriForPrefix [2] "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?";
        InScopePrefixes [1] "fn:in-scope-prefixes($element as element()) as xs:string*";
    }
    /// Nodes.
    Node(NodeFn) {
        Name [0, 1] "fn:name($arg as node()?) as xs:string" (CONTEXT_ITEM);
        LocalName [0, 1] "fn:local-name($arg as node()?) as xs:string" (CONTEXT_ITEM);
        NamespaceUri [0, 1] "fn:namespace-uri($arg as node()?) as xs:anyURI" (CONTEXT_ITEM);
        Lang [1, 2] "fn:lang($testlang as xs:string?, $node as node()) as xs:boolean" (CONTEXT_ITEM);
        Root [0, 1] "fn:root($arg as node()?) as node()?" shortest "node()" (CONTEXT_ITEM);
        Path [0, 1] "fn:path($arg as node()?) as xs:string?" (CONTEXT_ITEM);
        HasChildren [0, 1] "fn:has-children($node as node()?) as xs:boolean" (CONTEXT_ITEM);
        Innermost [1] "fn:innermost($nodes as node()*) as node()*";
        Outermost [1] "fn:outermost($nodes as node()*) as node()*";
    }
    /// Sequences.
    Sequence(SequenceFn) {
        Empty [1] "fn:empty($arg as item()*) as xs:boolean";
        Exists [1] "fn:exists($arg as item()*) as xs:boolean";
        Head [1] "fn:head($arg as item()*) as item()?";
        Tail [1] "fn:tail($arg as item()*) as item()*";
        InsertBefore [3] "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*";
        Remove [2] "fn:remove($target as item()*, $position as xs:integer) as item()*";
        Reverse [1] "fn:reverse($arg as item()*) as item()*";
        Subsequence [2, 3] "fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double) as item()*";
        Unordered [1] "fn:unordered($sourceSeq as item()*) as item()*";
        DistinctValues [1, 2] "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType*" (COLLATION | CLOCK);
        IndexOf [2, 3] "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string) as xs:integer*" (COLLATION | CLOCK);
        DeepEqual [2, 3] "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string) as xs:boolean" (COLLATION | CLOCK);
        ZeroOrOne [1] "fn:zero-or-one($arg as item()*) as item()?";
        OneOrMore [1] "fn:one-or-more($arg as item()*) as item()+";
        ExactlyOne [1] "fn:exactly-one($arg as item()*) as item()";
    }
    /// Aggregates.
    Aggregate(AggregateFn) {
        Count [1] "fn:count($arg as item()*) as xs:integer";
        Avg [1] "fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?";
        Max [1, 2] "fn:max($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?" (COLLATION | CLOCK);
        Min [1, 2] "fn:min($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?" (COLLATION | CLOCK);
        Sum [1, 2] "fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType?) as xs:anyAtomicType?" shortest "xs:anyAtomicType";
    }
    /// Node identifiers.
    Id(IdFn) {
        Id [1, 2] "fn:id($arg as xs:string*, $node as node()) as element()*" (CONTEXT_ITEM);
        ElementWithId [1, 2] "fn:element-with-id($arg as xs:string*, $node as node()) as element()*" (CONTEXT_ITEM);
        Idref [1, 2] "fn:idref($arg as xs:string*, $node as node()) as node()*" (CONTEXT_ITEM);
        GenerateId [0, 1] "fn:generate-id($arg as node()?) as xs:string" (CONTEXT_ITEM);
    }
    /// Documents, text and the environment.
    Resource(ResourceFn) {
        Doc [1] "fn:doc($uri as xs:string?) as document-node()?" (STATIC | IO);
        DocAvailable [1] "fn:doc-available($uri as xs:string?) as xs:boolean" (STATIC | IO);
        Collection [0, 1] "fn:collection($arg as xs:string?) as item()*" (STATIC | IO);
        UriCollection [0, 1] "fn:uri-collection($arg as xs:string?) as xs:anyURI*" (STATIC | IO);
        UnparsedText [1, 2] "fn:unparsed-text($href as xs:string?, $encoding as xs:string) as xs:string?" (STATIC | IO);
        UnparsedTextLines [1, 2] "fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string) as xs:string*" (STATIC | IO);
        UnparsedTextAvailable [1, 2] "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string) as xs:boolean" (STATIC | IO);
        EnvironmentVariable [1] "fn:environment-variable($name as xs:string) as xs:string?" (IO);
        AvailableEnvironmentVariables [0] "fn:available-environment-variables() as xs:string*" (IO);
    }
    /// Parsing and serializing.
    Xml(XmlFn) {
        ParseXml [1] "fn:parse-xml($arg as xs:string?) as document-node(element(*))?" (STATIC | NEW_NODES);
        ParseXmlFragment [1] "fn:parse-xml-fragment($arg as xs:string?) as document-node()?" (STATIC | NEW_NODES);
        Serialize [1, 2] "fn:serialize($arg as item()*, $params as item()?) as xs:string";
    }
    /// The static and dynamic context.
    Context(ContextFn) {
        Position [0] "fn:position() as xs:integer" (FOCUS);
        Last [0] "fn:last() as xs:integer" (FOCUS);
        CurrentDateTime [0] "fn:current-dateTime() as xs:dateTimeStamp" (CLOCK);
        CurrentDate [0] "fn:current-date() as xs:date" (CLOCK);
        CurrentTime [0] "fn:current-time() as xs:time" (CLOCK);
        ImplicitTimezone [0] "fn:implicit-timezone() as xs:dayTimeDuration" (CLOCK);
        DefaultCollation [0] "fn:default-collation() as xs:string" (STATIC);
        DefaultLanguage [0] "fn:default-language() as xs:language";
        StaticBaseUri [0] "fn:static-base-uri() as xs:anyURI?" (STATIC);
    }
    /// Functions on functions.
    HigherOrder(HigherOrderFn) {
        FunctionLookup [2] "fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?" (FOCUS | STATIC);
        FunctionName [1] "fn:function-name($func as function(*)) as xs:QName?";
        FunctionArity [1] "fn:function-arity($func as function(*)) as xs:integer";
        ForEach [2] "fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*" (CALLS);
        Filter [2] "fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*" (CALLS);
        FoldLeft [3] "fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*" (CALLS);
        FoldRight [3] "fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*" (CALLS);
        ForEachPair [3] "fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) as item()*" (CALLS);
        Sort [1, 2, 3] "fn:sort($input as item()*, $collation as xs:string?, $key as function(item()) as xs:anyAtomicType*) as item()*" (COLLATION | CLOCK | CALLS);
        Apply [2] "fn:apply($function as function(*), $array as array(*)) as item()*" (CALLS);
        LoadXqueryModule [1, 2] "fn:load-xquery-module($module-uri as xs:string, $options as map(*)) as map(*)" (STATIC | IO | NEW_NODES);
        Transform [1] "fn:transform($options as map(*)) as map(*)" (STATIC | IO | NEW_NODES);
    }
    /// Maps.
    Map(MapFn) {
        MapMerge [1, 2] "map:merge($maps as map(*)*, $options as map(*)) as map(*)";
        MapSize [1] "map:size($map as map(*)) as xs:integer";
        MapKeys [1] "map:keys($map as map(*)) as xs:anyAtomicType*";
        MapContains [2] "map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean";
        MapGet [2] "map:get($map as map(*), $key as xs:anyAtomicType) as item()*";
        MapFind [2] "map:find($input as item()*, $key as xs:anyAtomicType) as array(*)";
        MapPut [3] "map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)";
        MapEntry [2] "map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)";
        MapRemove [2] "map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)";
        MapForEach [2] "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*" (CALLS);
    }
    /// Arrays.
    Array(ArrayFn) {
        ArraySize [1] "array:size($array as array(*)) as xs:integer";
        ArrayGet [2] "array:get($array as array(*), $position as xs:integer) as item()*";
        ArrayPut [3] "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)";
        ArrayAppend [2] "array:append($array as array(*), $appendage as item()*) as array(*)";
        ArraySubarray [2, 3] "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer) as array(*)";
        ArrayRemove [2] "array:remove($array as array(*), $positions as xs:integer*) as array(*)";
        ArrayInsertBefore [3] "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)";
        ArrayHead [1] "array:head($array as array(*)) as item()*";
        ArrayTail [1] "array:tail($array as array(*)) as array(*)";
        ArrayReverse [1] "array:reverse($array as array(*)) as array(*)";
        ArrayJoin [1] "array:join($arrays as array(*)*) as array(*)";
        ArrayForEach [2] "array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)" (CALLS);
        ArrayFilter [2] "array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)" (CALLS);
        ArrayFoldLeft [3] "array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*" (CALLS);
        ArrayFoldRight [3] "array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*" (CALLS);
        ArrayForEachPair [3] "array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) as item()*) as array(*)" (CALLS);
        ArraySort [1, 2, 3] "array:sort($array as array(*), $collation as xs:string?, $key as function(item()*) as xs:anyAtomicType*) as array(*)" (COLLATION | CLOCK | CALLS);
        ArrayFlatten [1] "array:flatten($input as item()*) as item()*";
    }
    /// JSON.
    Json(JsonFn) {
        ParseJson [1, 2] "fn:parse-json($json-text as xs:string?, $options as map(*)) as item()?" (CALLS);
        JsonDoc [1, 2] "fn:json-doc($href as xs:string?, $options as map(*)) as item()?" (STATIC | IO | CALLS);
        JsonToXml [1, 2] "fn:json-to-xml($json-text as xs:string?, $options as map(*)) as document-node()?" (STATIC | NEW_NODES | CALLS);
        XmlToJson [1, 2] "fn:xml-to-json($input as node()?, $options as map(*)) as xs:string?";
    }
    /// The EXPath File module.
    File(FileFn) {
        FileExists [1] "file:exists($path as xs:string) as xs:boolean" (IO | EFFECT);
        FileIsDir [1] "file:is-dir($path as xs:string) as xs:boolean" (IO | EFFECT);
        FileIsFile [1] "file:is-file($path as xs:string) as xs:boolean" (IO | EFFECT);
        FileLastModified [1] "file:last-modified($path as xs:string) as xs:dateTime" (IO | EFFECT);
        FileSize [1] "file:size($file as xs:string) as xs:integer" (IO | EFFECT);
        FileAppend [2, 3] "file:append($file as xs:string, $items as item()*, $params as item()?) as empty-sequence()" (IO | EFFECT);
        FileAppendBinary [2] "file:append-binary($file as xs:string, $value as xs:base64Binary) as empty-sequence()" (IO | EFFECT);
        FileAppendText [2, 3] "file:append-text($file as xs:string, $value as xs:string, $encoding as xs:string) as empty-sequence()" (IO | EFFECT);
        FileAppendTextLines [2, 3] "file:append-text-lines($file as xs:string, $values as xs:string*, $encoding as xs:string) as empty-sequence()" (IO | EFFECT);
        FileCopy [2] "file:copy($source as xs:string, $target as xs:string) as empty-sequence()" (IO | EFFECT);
        FileCreateDir [1] "file:create-dir($dir as xs:string) as empty-sequence()" (IO | EFFECT);
        FileCreateTempDir [2, 3] "file:create-temp-dir($prefix as xs:string, $suffix as xs:string, $dir as xs:string) as xs:string" (IO | EFFECT);
        FileCreateTempFile [2, 3] "file:create-temp-file($prefix as xs:string, $suffix as xs:string, $dir as xs:string) as xs:string" (IO | EFFECT);
        FileDelete [1, 2] "file:delete($path as xs:string, $recursive as xs:boolean) as empty-sequence()" (IO | EFFECT);
        FileList [1, 2, 3] "file:list($dir as xs:string, $recursive as xs:boolean, $pattern as xs:string) as xs:string*" (IO | EFFECT);
        FileMove [2] "file:move($source as xs:string, $target as xs:string) as empty-sequence()" (IO | EFFECT);
        FileReadBinary [1, 2, 3] "file:read-binary($file as xs:string, $offset as xs:integer, $length as xs:integer) as xs:base64Binary" (IO | EFFECT);
        FileReadText [1, 2] "file:read-text($file as xs:string, $encoding as xs:string) as xs:string" (IO | EFFECT);
        FileReadTextLines [1, 2] "file:read-text-lines($file as xs:string, $encoding as xs:string) as xs:string*" (IO | EFFECT);
        FileWrite [2, 3] "file:write($file as xs:string, $items as item()*, $params as item()?) as empty-sequence()" (IO | EFFECT);
        FileWriteBinary [2, 3] "file:write-binary($file as xs:string, $value as xs:base64Binary, $offset as xs:integer) as empty-sequence()" (IO | EFFECT);
        FileWriteText [2, 3] "file:write-text($file as xs:string, $value as xs:string, $encoding as xs:string) as empty-sequence()" (IO | EFFECT);
        FileWriteTextLines [2, 3] "file:write-text-lines($file as xs:string, $values as xs:string*, $encoding as xs:string) as empty-sequence()" (IO | EFFECT);
        FileName [1] "file:name($path as xs:string) as xs:string";
        FileParent [1] "file:parent($path as xs:string) as xs:string?" (IO);
        FileChildren [1] "file:children($path as xs:string) as xs:string*" (IO | EFFECT);
        FilePathToNative [1] "file:path-to-native($path as xs:string) as xs:string" (IO | EFFECT);
        FilePathToUri [1] "file:path-to-uri($path as xs:string) as xs:anyURI" (IO);
        FileResolvePath [1] "file:resolve-path($path as xs:string) as xs:string" (IO);
        FileDirSeparator [0] "file:dir-separator() as xs:string";
        FileLineSeparator [0] "file:line-separator() as xs:string";
        FilePathSeparator [0] "file:path-separator() as xs:string";
        FileTempDir [0] "file:temp-dir() as xs:string" (IO);
        FileBaseDir [0] "file:base-dir() as xs:string?" (STATIC | IO);
        FileCurrentDir [0] "file:current-dir() as xs:string" (IO);
    }
}
