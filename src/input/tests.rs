use std::io::{Cursor, Write};
use std::path::Path;
use std::sync::atomic::Ordering;

use xqc_xdm::xml::Loader;

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// A stream with one uncompressed chunk and no check, since only the decoder is built.
fn xz(bytes: &[u8]) -> Vec<u8> {
    let summed = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let length = bytes.len() as u8;
    let header = [2, 0, 0x21, 1, 0, 0, 0, 0];
    let mut block = [&header[..], &summed(&header), &[1, 0, length - 1], bytes, &[0]].concat();
    let index = [0, 1, block.len() as u8, length];
    block.resize(block.len().next_multiple_of(4), 0);
    let footer = [1, 0, 0, 0, 0, 0];
    [
        b"\xFD7zXZ\0\0\0",
        &summed(&[0, 0])[..],
        &block,
        &index,
        &summed(&index),
        &summed(&footer),
        &footer,
        b"YZ",
    ]
    .concat()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// Each input as `name=text`, or its error.
fn outcomes(inputs: Inputs) -> Vec<String> {
    let describe = |input: Input| {
        let name = input.name().to_owned();
        let tree = input
            .load(&Loader { threads: 2, ..Loader::default() }, None)
            .map_err(|error| InputError::new(&name, error))?;
        Ok(format!("{name}={}", tree.string_value(Tree::ROOT)))
    };
    inputs
        .map(|input| input.and_then(describe).unwrap_or_else(|error: InputError| error.to_string()))
        .collect()
}

fn piped(bytes: Vec<u8>) -> Vec<String> {
    outcomes(Inputs::from_reader("in", Cursor::new(bytes)))
}

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

fn named(folder: &Path, arguments: &[&str]) -> Vec<String> {
    let arguments: Vec<_> = arguments.iter().map(|argument| folder.join(argument)).collect();
    let lines = Inputs::new(&arguments).map_or_else(|error| vec![error.to_string()], outcomes);
    let prefix = format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR);
    lines.iter().map(|line| line.replace(&prefix, "").replace('\\', "/")).collect()
}

#[test]
fn every_codec_is_found_by_content_and_read_to_its_last_member() {
    for (name, encode) in
        [("gzip", gzip as fn(&[u8]) -> Vec<u8>), ("bzip2", bzip2), ("zstd", zstd), ("xz", xz)]
    {
        let bytes = [encode(b"<a>one "), encode(b"two</a>")].concat();
        assert_eq!(piped(bytes.clone()), ["in=one two"], "{name}");
        let cut = &bytes[..bytes.len() - 3];
        let files = folder(&[("plain.xml", &bytes), ("cut.xml", cut)]);
        assert_eq!(named(files.path(), &["plain.xml"]), ["plain.xml=one two"], "{name}");
        assert_eq!(
            named(files.path(), &["cut.xml"]),
            [format!("cut.xml: the {name} data is cut short")]
        );
    }
}

#[test]
fn gzip_may_be_padded_with_zeros_but_not_with_junk() {
    assert_eq!(piped([gzip(b"<a>1</a>"), vec![0; 70_000]].concat()), ["in=1"]);
    let junk = piped([gzip(b"<a>1</a>"), b"some other bytes".to_vec()].concat());
    assert_eq!(junk, ["in: the gzip data is damaged: invalid gzip header"]);
}

#[test]
#[cfg(unix)]
fn a_broken_link_in_a_folder_is_reported() {
    let files = folder(&[("d/b.xml", b"<a>b</a>")]);
    std::os::unix::fs::symlink("nowhere", files.path().join("d/a.xml")).unwrap();
    assert_eq!(
        named(files.path(), &["d"]),
        ["d/a.xml: No such file or directory (os error 2)", "d/b.xml=b"]
    );
}

#[test]
fn archives_give_their_documents_in_order() {
    let long = format!("{}/c.xml", "long".repeat(40));
    let members: &[(&str, &[u8])] = &[
        ("b.xml", b"<a>1</a>"),
        ("notes.txt", b"no"),
        ("__MACOSX/._b.xml", b"\0\x05"),
        ("a.xml.gz", &gzip(b"<a>2</a>")),
        ("inner.zip", &zip(&[("d.tei", b"<a>3</a>")])),
        (&long, b"<a>4</a>"),
    ];
    let expected =
        ["in!/b.xml=1", "in!/a.xml.gz=2", "in!/inner.zip!/d.tei=3", &format!("in!/{long}=4")];
    for archive in [zip(members), tar(members), gzip(&tar(members)), bzip2(&tar(members))] {
        assert_eq!(named(folder(&[("in", &archive)]).path(), &["in"]), expected);
        assert_eq!(piped(archive), expected);
    }
}

#[test]
fn damage_in_an_archive_is_reported() {
    let archive = tar(&[("a.xml", b"<a>1</a>"), ("b.xml", b"<a>2</a>")]);
    assert_eq!(piped(archive[..1540].to_vec()), ["in!/a.xml=1", "in: the tar data is cut short"]);
    let mut archive = zip(&[("a.xml", b"<a>1</a>"), ("b.xml", b"<a>2</a>")]);
    let digit = archive.windows(3).position(|bytes| bytes == b">1<").unwrap() + 1;
    archive[digit] = b'7';
    assert_eq!(
        piped(archive),
        ["in!/a.xml: the zip data is damaged: its checksum is wrong", "in!/b.xml=2"]
    );
    let nested = (0..6).fold(b"<a/>".to_vec(), |inner, _| zip(&[("z", &inner)]));
    assert_eq!(piped(nested), ["in!/z!/z!/z!/z: archives nest more than 4 deep"]);
}

#[test]
fn a_folder_gives_what_looks_like_data_and_a_glob_all_that_matches() {
    let files = folder(&[
        ("d/z.xml", b"<a>z</a>"),
        ("d/é b.nxml", b"<a>e</a>"),
        ("d/sub/m.xml", b""),
        ("d/s.xsd", b"<a>s</a>"),
        ("d/README", b"text"),
        ("d/.hidden.xml", b"<a/>"),
        ("d/letter.docx", &zip(&[("w.xml", b"<a>w</a>")])),
        ("none/x.txt", b"x"),
    ]);
    let check = |arguments: &[&str], expected: &[&str]| {
        assert_eq!(named(files.path(), arguments), expected)
    };
    check(&["d"], &["d/sub/m.xml:1:1: the file is empty", "d/z.xml=z", "d/é b.nxml=e"]);
    check(&["d/*.xsd", "d/letter.docx"], &["d/s.xsd=s", "d/letter.docx!/w.xml=w"]);
    check(&["**/*.xml"], &["d/sub/m.xml:1:1: the file is empty", "d/z.xml=z"]);
    check(&["d/z.xml", "d/*.json"], &["d/*.json: no file matches this pattern"]);
    check(&["gone.xml"], &["gone.xml: no such file or folder"]);
    let barren = "none: it holds no XML documents; to read other files, name them or use a glob";
    check(&["none", "d/z.xml"], &[barren, "d/z.xml=z"]);
}

#[test]
fn progress_reaches_the_total_size() {
    let archive = gzip(&tar(&[("a.xml", b"<a/>")]));
    let files = folder(&[
        ("a.xml", b"<a/>"),
        ("b.xml.gz", &gzip(b"<a/>")),
        ("c.txt", b"skipped"),
        ("d.tgz", &archive),
    ]);
    let inputs = Inputs::new(&[files.path()]).unwrap();
    let (total, progress) = (inputs.total_size(), inputs.progress());
    assert_eq!(outcomes(inputs).len(), 3);
    assert_eq!(Some(progress.load(Ordering::Relaxed)), total);
}

#[test]
fn records_before_the_damage_are_delivered() {
    let mut seed = 1u32;
    let record = |_| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        format!("<r>{seed}</r>")
    };
    let bytes = gzip(format!("<a>{}</a>", (0..80_000).map(record).collect::<String>()).as_bytes());
    let files = folder(&[("a.gz", &bytes[..bytes.len() - 100])]);
    let input = Inputs::new(&[files.path().join("a.gz")]).unwrap().next().unwrap().unwrap();
    let projection = Arc::new(Projection::records_named(xqc_xdm::Name::plain("r").into()));
    let mut records: Vec<_> =
        input.records(&Loader { threads: 2, ..Loader::default() }, projection).unwrap().collect();
    assert_eq!(records.pop().unwrap().unwrap_err().message, "the gzip data is cut short");
    assert!(records.len() > 79_900 && records.iter().all(Result::is_ok));
}
