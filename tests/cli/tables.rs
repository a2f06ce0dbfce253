//! `xqc run --format jsonl|csv|parquet`. The Python package's tests read the Parquet files in other tools.

use crate::support::{Folder, Outcome};

const SHOP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shop/shop.rnc");
const ORDERS: &str = "<shop>
  <order number='07' customer='a' status='open'><date>2024-02-29</date>
    <item code='0501' quantity='2' price='1.50'>Tea</item><item code='0002' quantity='1' price='3'>Cup</item>
    <note>Say \"hi\", twice</note></order>
  <order number='8' customer='b' status='shipped'><date>2024-03-01</date>
    <item code='0003' quantity='1' price='0.25'/></order>
</shop>";

fn table(format: &str, query: &str, more: &[&str]) -> Outcome {
    Folder::with(&[]).pipe(ORDERS, &[&["run", "--format", format, "-e", query], more].concat())
}

#[test]
fn columns_come_from_the_schema_in_the_order_of_the_query() {
    let query = "map { 'z': @number, 'code': item[1]/@code, 'day': date, 'note': note, 'a': @status = 'open' }";
    let flags = ["--records", "order", "--schema", SHOP];
    table("csv", query, &flags).prints("z,code,day,note,a\n7,0501,2024-02-29,\"Say \"\"hi\"\", twice\",true\n8,0003,2024-03-01,,false\n");
    table("jsonl", query, &flags).prints(concat!(
        r#"{"z":7,"code":"0501","day":"2024-02-29","note":"Say \"hi\", twice","a":true}"#,
        "\n",
        r#"{"z":8,"code":"0003","day":"2024-03-01","note":null,"a":false}"#,
        "\n"
    ));
}

#[test]
fn with_no_schema_text_stays_text() {
    table("jsonl", "//order ! map { 'n': @number, 'codes': item/@code }", &[]).prints(
        "{\"n\":\"07\",\"codes\":[\"0501\",\"0002\"]}\n{\"n\":\"8\",\"codes\":[\"0003\"]}\n",
    );
}

#[test]
fn elements_are_rows() {
    table("csv", "//item", &["--schema", SHOP])
        .prints("code,quantity,price,item\n0501,2,1.5,Tea\n0002,1,3,Cup\n0003,1,0.25,\"\"\n");
    table(
        "jsonl",
        "//order ! <row n='{ @number }'><items>{ count(item) }</items><n>x</n></row>",
        &[],
    )
    .prints("{\"@n\":\"07\",\"items\":2,\"n\":\"x\"}\n{\"@n\":\"8\",\"items\":1,\"n\":\"x\"}\n");
    table("jsonl", "//order[2]", &["--schema", SHOP]).prints(concat!(
        r#"{"number":8,"customer":"b","status":"shipped","date":"2024-03-01","#,
        r#""item":[{"code":"0003","quantity":1,"price":0.25,"value":""}],"note":null}"#,
        "\n"
    ));
}

#[test]
fn rows_of_different_shapes_share_their_columns() {
    let query = "for $o in //order return if ($o/note) then map { 'n': 1, 'in': map { 'a': 'x', 'b': 2 } } else map { 'n': 2.5, 'm': 'y' }";
    table("csv", query, &[]).prints("n,in.a,in.b,m\n1,x,2,\n2.5,,,y\n");
}

#[test]
fn an_empty_result_still_has_its_columns() {
    table("csv", "//none ! map { 'a': string() }", &[]).prints("a\n");
    table("csv", "//item/string(@code)", &[]).prints("value\n0501\n0002\n0003\n");
    table("csv", "//order ! map { 'a': note[1] }", &[])
        .prints("a\n\"Say \"\"hi\"\", twice\"\n\"\"\n");
}

#[test]
fn a_vague_field_is_named() {
    table("csv", "//order ! map { 'id': 1,\n 'items': item }", &[])
        .fails(1, &["field `items`", "string-join", "-e:2:2"]);
    table("csv", "//order", &[]).fails(1, &["element(order)", "give a schema"]);
    table("csv", "//order ! map { string(@number): 1 }", &[]).fails(1, &["keys are not known"]);
    table("jsonl", "//order ! map { string(@number): 1 }", &[]).prints("{\"07\":1}\n{\"8\":1}\n");
    table("jsonl", "//order ! map { 'v': (note/1, 'none')[1] }", &[])
        .prints("{\"v\":1}\n{\"v\":\"none\"}\n");
}

#[test]
fn formulas_are_neutralised() {
    let query =
        "('=1+1', ' @SUM(A1)', '+1', '-1.5', '-x', 'a;=b', 'a=b') ! map { '=h': ., 'n': -1 }";
    table("csv", query, &[])
        .prints("'=h,n\n'=1+1,-1\n' @SUM(A1),-1\n'+1,-1\n-1.5,-1\n'-x,-1\n\"a;=b\",-1\na=b,-1\n");
    table("csv", "map { 'a': '=1+1' }", &["--allow-formulas"]).prints("a\n=1+1\n");
}

#[test]
fn a_failed_record_leaves_no_rows() {
    let query = "item ! map { 'code': string(@code), 'n': 1 idiv (xs:integer(@code) - 2) }";
    let outcome = table("csv", query, &["--records", "order", "--keep-going"]);
    outcome.fails(1, &["FOAR0001", "record 1"]);
    assert_eq!(outcome.out, "code,n\n0003,1\n");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_holds_nested_and_missing_values() {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    let folder = Folder::with(&[("a.xml", ORDERS)]);
    let query = "map { 'n': @number, 'items': item[@quantity = 2] ! map { 'code': @code, 'none': array { } }, 'note': note ! map { 'size': string-length() } }";
    folder
        .xqc(&[
            "run",
            "-e",
            query,
            "a.xml",
            "--records",
            "order",
            "--schema",
            SHOP,
            "-o",
            "a.parquet",
        ])
        .prints("");
    let file =
        SerializedFileReader::new(std::fs::File::open(folder.path("a.parquet")).unwrap()).unwrap();
    let rows: Vec<String> =
        file.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()).collect();
    assert_eq!(
        rows,
        [
            r#"{n: 7, items: [{code: "0501", none: []}], note: {size: 15}}"#,
            "{n: 8, items: [], note: null}"
        ]
    );

    let vague = "//order ! map { 'in': map { 'v': (note/1, 'none')[1] } }";
    folder
        .xqc(&["run", "-e", vague, "a.xml", "-o", "a.parquet"])
        .fails(1, &["field `in.v`", "cast it"]);
    let huge = "map { 'n': xs:integer(//order[1]/@number) * 10000000000000000000 }";
    folder
        .xqc(&["run", "-e", huge, "a.xml", "-o", "b.parquet"])
        .fails(1, &["column `n`", "out of its range"]);
    assert!(!folder.path("b.parquet").exists());
}
