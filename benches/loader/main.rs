//! The loader beside pugixml: `cargo bench -p xqc-xdm --bench loader [-- FILE...]`.
//!
//! It loads two generated documents, one mostly text and one mostly attributes, and each FILE
//! (an absolute path). Every load is a fresh process, and the figure is the median of nine.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;
use std::{env, fs};

use xqc_xdm::Bytes;
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::Loader;

const RUNS: usize = 9;
const GENERATED_SIZE: usize = 40_000_000;

/// The first two start, like pugixml, with the file in memory. The others include reading it.
const MODES: [&str; 5] =
    ["in memory", "in memory, scalar", "mapped", "mapped, all cores", "streamed, check only"];

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    if let [flag, mode, path] = &arguments[..]
        && flag == "--once"
    {
        return load_once(mode, Path::new(path));
    }
    // `cargo test --benches` runs this too, unoptimised and without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let mut files = vec![
        generate(folder, "text.xml", article)?,
        generate(folder, "attributes.xml", map_point)?,
    ];
    files
        .extend(arguments.iter().filter(|argument| !argument.starts_with("--")).map(PathBuf::from));
    let pugixml = build_pugixml(folder);
    if pugixml.is_none() {
        println!("NO PEER: pugixml needs a C++ compiler and its headers (libpugixml-dev)");
    }
    for file in files {
        let megabytes = file.metadata()?.len() as f64 / 1e6;
        println!("\n{} ({megabytes:.1} MB)", file.file_name().unwrap_or_default().display());
        println!("{:<28}{:>8}{:>8}{:>10}{:>12}", "", "ms", "MB/s", "peak MB", "x pugixml");
        let peer =
            pugixml.as_ref().map(|peer| measure(Command::new(peer).arg(&file))).transpose()?;
        let print = |name: &str, (seconds, peak): (f64, f64)| {
            let ratio = peer.map_or("-".into(), |peer| format!("{:.1}", peer.0 / seconds));
            println!(
                "{name:<28}{:>8.1}{:>8.0}{peak:>10.1}{ratio:>12}",
                seconds * 1e3,
                megabytes / seconds
            );
        };
        peer.inspect(|&peer| print("pugixml, in memory", peer));
        for mode in MODES {
            print(
                &format!("xqc, {mode}"),
                measure(Command::new(env::current_exe()?).args(["--once", mode]).arg(&file))?,
            );
        }
    }
    Ok(())
}

/// Prints the seconds taken and the peak memory in kB.
fn load_once(mode: &str, path: &Path) -> Result<()> {
    let mut loader = Loader::new(Arc::new(FileResolver::unrestricted()));
    loader.vectorised = !mode.ends_with("scalar");
    if mode.ends_with("all cores") {
        loader.threads = std::thread::available_parallelism()?.get();
    }
    if mode.starts_with("mapped") {
        // SAFETY: the files are written before any of them is loaded.
        unsafe { Bytes::allow_mapping() };
    }
    let uri = xqc_xdm::uri::from_path(path);
    let in_memory = mode.starts_with("in memory").then(|| fs::read(path)).transpose()?;
    let start = Instant::now();
    let _tree = match in_memory {
        Some(bytes) => Some(loader.load(bytes, Some(&uri))?),
        None if mode.starts_with("mapped") => {
            Some(loader.load(Bytes::from_path(path)?, Some(&uri))?)
        }
        None => loader.scan(fs::File::open(path)?, Some(&uri), None).map(|()| None)?,
    };
    let seconds = start.elapsed().as_secs_f64();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
    println!("{seconds} {}", peak.unwrap_or("0"));
    Ok(())
}

/// The median run's seconds and peak megabytes.
fn measure(command: &mut Command) -> Result<(f64, f64)> {
    let mut runs = Vec::new();
    for _ in 0..RUNS {
        let output = command.output()?;
        let line = String::from_utf8(output.stdout)?;
        let failed = || format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
        let (seconds, peak) = line.trim().split_once(' ').ok_or_else(failed)?;
        runs.push((seconds.parse::<f64>()?, peak.parse::<f64>()? * 1024.0 / 1e6));
    }
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(runs[RUNS / 2])
}

fn build_pugixml(folder: &Path) -> Option<PathBuf> {
    let (source, program) = (folder.join("pugixml.cpp"), folder.join("pugixml"));
    fs::write(&source, include_str!("pugixml.cpp")).ok()?;
    let status =
        Command::new("c++").arg("-O2").arg(source).args(["-lpugixml", "-o"]).arg(&program).status();
    status.ok()?.success().then_some(program)
}

/// A seeded source of numbers and words.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % bound
    }

    fn words(&mut self, most: u64) -> String {
        let word = |random: &mut Random| {
            (0..2 + random.below(8)).map(|_| char::from(b'a' + random.below(26) as u8)).collect()
        };
        (0..=self.below(most)).map(|_| word(self)).collect::<Vec<String>>().join(" ")
    }
}

fn generate(
    folder: &Path,
    name: &str,
    record: fn(&mut Random, &mut String) -> std::fmt::Result,
) -> Result<PathBuf> {
    let (mut text, mut random) = (String::from("<all>\n"), Random(1));
    while text.len() < GENERATED_SIZE {
        record(&mut random, &mut text)?;
    }
    let path = folder.join(name);
    fs::write(&path, text + "</all>\n")?;
    Ok(path)
}

/// With a namespace, references and accents, as published text has.
fn article(random: &mut Random, out: &mut String) -> std::fmt::Result {
    writeln!(
        out,
        "<article xmlns='urn:example' id='a{}'>\n <title>{}</title>",
        random.below(1 << 30),
        random.words(9)
    )?;
    for _ in 0..=random.below(5) {
        writeln!(
            out,
            " <author><given>{}é</given><family>{}</family></author>",
            random.words(1),
            random.words(2)
        )?;
    }
    for _ in 0..=random.below(3) {
        let sign = [", ", ", ", ", ", " &amp; "][random.below(4) as usize];
        writeln!(
            out,
            " <p>{}{sign}<em>{}</em> {}</p>",
            random.words(40),
            random.words(3),
            random.words(20)
        )?;
    }
    writeln!(out, "</article>")
}

fn map_point(random: &mut Random, out: &mut String) -> std::fmt::Result {
    write!(out, "<point")?;
    for (name, bound) in [
        ("id", 1 << 30),
        ("x", 1 << 14),
        ("y", 1 << 14),
        ("z", 99),
        ("v", 9),
        ("uid", 999),
        ("rank", 50),
    ] {
        if random.below(8) > 0 {
            write!(out, " {name}=\"{}\"", random.below(bound))?;
        }
    }
    write!(out, ">")?;
    for _ in 0..random.below(3) {
        write!(out, "<tag k=\"{}\" v=\"{}\"/>", random.words(1), random.words(1))?;
    }
    writeln!(out, "</point>")
}
