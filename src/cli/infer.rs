//! `xqc infer`

use std::path::PathBuf;

use xqc_schema::Inference;

use super::Exit;
use super::destination::Destination;
use super::progress::Progress;
use super::validate::{DocumentArgs, read_schema};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct InferArgs {
    #[command(flatten)]
    documents: DocumentArgs,

    /// A DTD that supplies the entities which the documents use and do not declare
    #[arg(long, value_name = "FILE")]
    dtd: Option<PathBuf>,

    /// Write to this file, which is replaced only if every document was read
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(arguments: InferArgs) -> Result<Exit> {
    let mut loader = arguments.documents.loader()?;
    if let Some(path) = &arguments.dtd {
        let dtd = read_schema(path, None, loader.catalog.clone())?.dtd();
        loader
            .fallback_dtds
            .push(dtd.ok_or_else(|| Error::usage(format!("{} is not a DTD", path.display())))?);
    }
    let inputs = arguments.documents.inputs()?;
    let mut destination = Destination::open(arguments.output.as_deref())?;
    let (mut inference, progress) = (Inference::new(), Progress::start(&inputs));
    for input in inputs {
        let input = input?;
        let name = input.name().to_owned();
        input.scan(&loader, Some(&mut inference)).map_err(|error| Error::from_xml(error, &name))?;
    }
    drop(progress);
    let schema = inference
        .to_compact()
        .ok_or_else(|| Error::usage("there are no documents in these inputs"))?;
    destination.put(schema.as_bytes())?;
    destination.commit().map(|()| Exit::Success)
}
