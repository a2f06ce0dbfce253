//! What a check found.

use std::fmt;
use std::sync::Arc;

use xqc_core::Program;

use crate::render::Message;
use crate::{Kind, Location, Severity};

/// The outcome of [`Builder::check`](crate::Builder::check).
///
/// ```
/// let report = xqc::Query::builder().check("(1, 2) ! string()")?;
/// assert!(report.findings().is_empty());
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) findings: Vec<Finding>,
    pub(crate) unproven: usize,
    pub(crate) result_type: Option<String>,
}

/// One mistake in a query, or one place that is not proved safe.
///
/// `{}` prints one line. `{:#}` adds the line of the query, the witness and the hint.
///
/// ```
/// let report = xqc::Query::builder().check("'a' + 1")?;
/// assert!(format!("{:#}", report.findings()[0]).contains("'a' + 1"));
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Finding {
    pub(crate) inner: xqc_check::Finding,
    pub(crate) program: Arc<Program>,
}

impl Report {
    pub(crate) fn new(report: &xqc_check::Report, program: &Arc<Program>) -> Report {
        let finding = |inner: &xqc_check::Finding| Finding::new(inner.clone(), program);
        Report {
            findings: report.findings.iter().map(finding).collect(),
            unproven: report.unproven,
            result_type: report.result_type.clone(),
        }
    }

    /// The findings in source order. Notes are listed only by a [strict](crate::Builder::strict) check.
    ///
    /// ```
    /// assert_eq!(xqc::Query::builder().check("$x, $y")?.findings().len(), 2);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// How many places are neither proved safe nor shown to fail.
    ///
    /// ```
    /// assert_eq!(xqc::Query::builder().check("1 + 1")?.unproven(), 0);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn unproven(&self) -> usize {
        self.unproven
    }

    /// The type of the result, in the type language. A library module has none.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("string(current-date())")?;
    /// assert_eq!(report.result_type(), Some("xs:string"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn result_type(&self) -> Option<&str> {
        self.result_type.as_deref()
    }
}

impl Finding {
    pub(crate) fn new(inner: xqc_check::Finding, program: &Arc<Program>) -> Finding {
        Finding { inner, program: program.clone() }
    }

    /// What sort of finding it is.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("'a' + 1")?;
    /// assert_eq!(report.findings()[0].kind(), xqc::Kind::TypeError);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn kind(&self) -> Kind {
        self.inner.kind
    }

    /// How much it matters.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("'a' + 1")?;
    /// assert_eq!(report.findings()[0].severity(), xqc::Severity::Error);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn severity(&self) -> Severity {
        self.inner.kind.severity()
    }

    /// The W3C code of the error that the query raises here.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("'a' + 1")?;
    /// assert_eq!(report.findings()[0].code(), Some("XPTY0004"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn code(&self) -> Option<&str> {
        self.inner.code.map(|code| code.as_str())
    }

    /// What is wrong.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("$total")?;
    /// assert!(report.findings()[0].message().contains("$total"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// What to try.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("cuont(())")?;
    /// assert!(report.findings()[0].hint().unwrap().contains("count"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn hint(&self) -> Option<&str> {
        self.inner.hint.as_deref()
    }

    /// Where it is.
    ///
    /// ```
    /// let report = xqc::Query::builder().check("1 + $x")?;
    /// assert_eq!(report.findings()[0].location().column, 5);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn location(&self) -> Location {
        Location::of(&self.program, self.inner.span)
    }

    /// A valid document on which the query really fails here.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element book { element author { text }+ }")?;
    /// let report = xqc::Query::builder().schema(schema).check("upper-case(/book/author)")?;
    /// let witness = xqc::Document::parse(report.findings()[0].witness().unwrap())?;
    /// let query = xqc::Query::compile("upper-case(/book/author)")?;
    /// assert!(query.prepare().context(&witness).evaluate().is_err());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn witness(&self) -> Option<&str> {
        self.inner.witness.as_ref().map(|witness| &*witness.document).filter(|xml| !xml.is_empty())
    }

    pub(crate) fn render(&self, colour: bool) -> String {
        let inner = &self.inner;
        let id = match self.code() {
            Some(code) if self.severity() == Severity::Error => code.into(),
            Some(code) => format!("{} {code}", inner.kind),
            None => inner.kind.to_string(),
        };
        let mut message = Message {
            severity: self.severity(),
            source: Some((&self.program, inner.span, inner.label.as_deref())),
            related: &inner.related,
            ..Message::error(Some(&id), &inner.message)
        };
        if let Some(witness) = &inner.witness {
            let document = Some(witness.display.trim_end()).filter(|xml| !xml.is_empty());
            message.notes.extend(document.map(|xml| ("witness", xml.into())));
            let inputs = witness.inputs.iter();
            message.notes.extend(inputs.map(|(name, value)| ("with", format!("{name} = {value}"))));
            message.notes.extend(witness.output.clone().map(|output| ("output", output)));
        }
        message.notes.extend(inner.hint.clone().map(|hint| ("hint", hint)));
        message.render(colour)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return f.write_str(&self.render(false));
        }
        write!(f, "{}: {}[{}]: {}", self.location(), self.severity(), self.kind(), self.message())
    }
}

impl fmt::Debug for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Finding({self})")
    }
}
