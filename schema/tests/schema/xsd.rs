use crate::{fault, judge, messages, read, xsd, xsd_text};

const ADDRESSES: &str = "
<xs:complexType name='address'><xs:sequence><xs:element name='city' type='xs:string'/></xs:sequence></xs:complexType>
<xs:complexType name='us'><xs:complexContent><xs:extension base='address'>
  <xs:sequence><xs:element name='zip' type='xs:int'/></xs:sequence>
</xs:extension></xs:complexContent></xs:complexType>
<xs:element name='to' type='address' nillable='true'/>
<xs:element name='only' type='address' block='extension'/>";

#[test]
fn xsi_type_and_xsi_nil() {
    judge(
        &xsd(ADDRESSES),
        &[
            "<to><city/></to>",
            "<to XSI xsi:type='us'><city/><zip>1</zip></to>",
            "<to XSI xsi:nil='1'/>",
        ],
        &[
            "<to><city/><zip>1</zip></to>",
            "<to XSI xsi:type='us'><city/></to>",
            "<to XSI xsi:nil='true'><city/></to>",
            "<only XSI xsi:type='us'><city/><zip>1</zip></only>",
            "<only XSI xsi:nil='true'/>",
        ],
    );
}

#[test]
fn substitution_groups() {
    let schema = xsd("<xs:element name='r'><xs:complexType><xs:all><xs:element ref='n'/></xs:all></xs:complexType></xs:element>
        <xs:element name='n' type='xs:decimal' abstract='true'/>
        <xs:element name='i' type='xs:int' substitutionGroup='n'/>
        <xs:element name='j' substitutionGroup='i' default='3'/>");
    judge(&schema, &["<r><i>1</i></r>", "<r><j/></r>"], &["<r><n>1</n></r>", "<r><j>1.5</j></r>"]);
}

#[test]
fn wildcards_check_what_they_are_told_to() {
    let schema = |how: &str| {
        xsd(&format!(
            "<xs:element name='n' type='xs:int'/><xs:element name='r'><xs:complexType>
             <xs:sequence><xs:any processContents='{how}'/></xs:sequence></xs:complexType></xs:element>"
        ))
    };
    let (good, bad, unknown, inside) =
        ("<r><n>1</n></r>", "<r><n/></r>", "<r><u/></r>", "<r><u><n/></u></r>");
    judge(&schema("strict"), &[good], &[bad, unknown, inside]);
    judge(&schema("lax"), &[good, unknown], &[bad, inside]);
    judge(&schema("skip"), &[good, bad, unknown, inside], &[]);
}

#[test]
fn large_bounds_are_counted_and_not_expanded() {
    let schema = xsd("<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='a' minOccurs='2' maxOccurs='5000'/><xs:element name='b' minOccurs='0' maxOccurs='999999999'/>
        </xs:sequence></xs:complexType></xs:element>");
    let errors = |count| {
        messages(&mut schema.validator(), &format!("<r>{}</r>", "<a/>".repeat(count))).len()
    };
    assert_eq!([1, 2, 5000, 5001].map(errors), [1, 0, 0, 1]);
}

#[test]
fn includes_imports_and_redefinitions() {
    let main = xsd_text(
        "targetNamespace='urn:a' xmlns='urn:a' xmlns:b='urn:b'",
        "<xs:import namespace='urn:b' schemaLocation='b.xsd'/><xs:import namespace='http://www.w3.org/XML/1998/namespace'/>
         <xs:redefine schemaLocation='part.xsd'><xs:complexType name='t'><xs:complexContent><xs:extension base='t'>
           <xs:attribute ref='b:n' use='required'/><xs:attribute ref='xml:lang'/>
         </xs:extension></xs:complexContent></xs:complexType></xs:redefine>",
    );
    let part = xsd_text("", "<xs:element name='r' type='t'/><xs:complexType name='t'/>");
    let other = xsd_text("targetNamespace='urn:b'", "<xs:attribute name='n' type='xs:int'/>");
    let schema = read(&[("s.xsd", &main), ("part.xsd", &part), ("b.xsd", &other)]).unwrap();
    judge(
        &schema,
        &["<r xmlns='urn:a' xmlns:b='urn:b' b:n='1' xml:lang='en'/>"],
        &["<r xmlns='urn:a'/>", "<r/>"],
    );
}

#[test]
fn keys_compare_values() {
    let schema = xsd("<xs:element name='r'><xs:complexType><xs:choice maxOccurs='unbounded'>
          <xs:element name='use' type='xs:int'/>
          <xs:element name='def'><xs:complexType><xs:attribute name='n' type='xs:int' default='7'/></xs:complexType></xs:element>
        </xs:choice></xs:complexType>
        <xs:key name='k'><xs:selector xpath='def'/><xs:field xpath='@n'/></xs:key>
        <xs:keyref name='to' refer='k'><xs:selector xpath='.//use'/><xs:field xpath='.'/></xs:keyref></xs:element>");
    judge(&schema, &["<r><use>01</use><use>7</use><def n='1'/><def/></r>"], &[]);
    assert_eq!(
        messages(&mut schema.validator(), "<r><use>2</use><def n='1'/><def n='01'/></r>"),
        [
            "1:4: `to` refers to \"2\", which is no value of `k`",
            "1:28: `def` repeats \"01\", which must be unique by `k`"
        ]
    );
}

#[test]
fn a_fault_names_its_line_and_cause() {
    for (body, expected) in [
        (
            "<xs:element name='a' type='xs:strng'/>",
            "XSD has no built-in type `strng`; did you mean `string`?",
        ),
        ("<xs:element name='a' type='b'/>", "there is no type `b` in no namespace"),
        (
            "<xs:elment name='a'/>",
            "`elment` is not allowed in `schema` here; did you mean `element`?",
        ),
        (
            "<xs:simpleType name='t'><xs:restriction base='t'/></xs:simpleType>",
            "`t` is defined in terms of itself",
        ),
        ("<xs:element name='a' substitutionGroup='a'/>", "`a` is defined in terms of itself"),
        ("<xs:element name='a' type='xs:int' default='x'/>", "\"x\" is not a value of `xsd:int`"),
    ] {
        assert_eq!(fault(&[("s.xsd", &xsd_text("", body))]), format!("s.xsd:2:1: {expected}"));
    }
}
