//! Moves the bytes of one source into one sink, with retries and resume.

use std::{
    cell::RefCell,
    fs::{File, OpenOptions},
    io,
    ops::Range,
    os::unix::fs::{FileExt, OpenOptionsExt},
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
};

use crate::{
    Client, Error, Expected, Measured, Source,
    expected::Verifier,
    http::{Request, Response},
    progress::Meter,
    retry::Retry,
    source::Kind,
};

/// Small enough to stay in the processor's cache between reading and hashing.
const READ_SIZE: usize = 128 << 10;
const WHOLE: Range<u64> = 0..u64::MAX;
static NEVER: AtomicBool = AtomicBool::new(false);

thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

pub(crate) enum Sink<'a> {
    Nowhere,
    Memory(&'a mut Vec<u8>),
    /// A file, and the path to name if it cannot be written.
    File(&'a File, &'a Path),
}

pub(crate) struct Transfer<'a, 'm> {
    client: &'a Client,
    source: &'a Source,
    expected: &'a Expected,
    verifier: Verifier<'a>,
    sink: Sink<'a>,
    meter: Option<&'a mut Meter<'m>>,
    stop: &'a AtomicBool,
}

impl<'a, 'm> Transfer<'a, 'm> {
    pub(crate) fn new(client: &'a Client, source: &'a Source, expected: &'a Expected) -> Self {
        let verifier = Verifier::new(source, expected);
        Self {
            client,
            source,
            expected,
            verifier,
            sink: Sink::Nowhere,
            meter: None,
            stop: &NEVER,
        }
    }

    pub(crate) fn metered(self, meter: &'a mut Meter<'m>) -> Self {
        Self {
            meter: Some(meter),
            ..self
        }
    }

    pub(crate) fn stopped_by(self, stop: &'a AtomicBool) -> Self {
        Self { stop, ..self }
    }

    /// Goes on after what `file` holds already, if that can be the start of the source.
    pub(crate) fn resume(mut self, file: &'a File, path: &'a Path) -> Result<Measured, Error> {
        let is_usable = self.expected.checksum.is_some()
            && self.source.as_path().is_none()
            && self.copy(file, WHOLE).is_ok();
        self.sink = Sink::File(file, path);
        if is_usable && self.expected.size == Some(self.verifier.size()) {
            if let Ok(measured) = self.verifier.finish() {
                return Ok(measured);
            }
        } else if is_usable {
            return self.complete();
        }
        self.restart()?;
        self.complete()
    }

    pub(crate) fn run(self, sink: Sink<'a>) -> Result<Measured, Error> {
        Self { sink, ..self }.complete()
    }

    fn complete(mut self) -> Result<Measured, Error> {
        self.read(self.source)
    }

    fn read(&mut self, source: &Source) -> Result<Measured, Error> {
        // Only a download is worth resuming.
        if self.verifier.size() > 0
            && matches!(source.0, Kind::Path(_) | Kind::Open(_) | Kind::Bytes(_))
        {
            self.restart()?;
        }
        match &source.0 {
            Kind::Url(url) => return self.download(&Request::new("GET", url)?),
            Kind::Request(request) => return self.download(request),
            Kind::Deferred(named) => return self.read(&named.1()?),
            Kind::Path(path) => {
                let (file, size) = open_regular(path).map_err(|cause| self.unreadable(cause))?;
                // Knowing the end spares the last read, which matters with many small files.
                self.copy(&file, 0..size)?;
            }
            Kind::Open(named) => self.copy(&named.1, named.2.clone())?,
            Kind::Bytes(named) => self.take(&named.1)?,
        }
        self.verifier.finish()
    }

    fn unreadable(&self, cause: io::Error) -> Error {
        Error::Read {
            name: self.source.to_string(),
            cause,
        }
    }

    fn copy(&mut self, file: &File, range: Range<u64>) -> Result<(), Error> {
        let mut buffer = BUFFER.take();
        buffer.resize(READ_SIZE, 0);
        let result = loop {
            let offset = range.start + self.verifier.size();
            let wanted = range.end.saturating_sub(offset).min(READ_SIZE as u64) as usize;
            match if wanted == 0 {
                Ok(0)
            } else {
                file.read_at(&mut buffer[..wanted], offset)
            } {
                Ok(0) => break Ok(()),
                Ok(count) => self.take(&buffer[..count])?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => break Err(self.unreadable(cause)),
            }
        };
        BUFFER.set(buffer);
        result
    }

    fn take(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::Cancelled);
        }
        let offset = self.verifier.size();
        self.verifier.update(bytes)?;
        match &mut self.sink {
            Sink::Nowhere => {}
            Sink::Memory(memory) => memory.extend_from_slice(bytes),
            Sink::File(file, path) => file
                .write_all_at(bytes, offset)
                .map_err(Error::writing(*path))?,
        }
        if let Some(meter) = &mut self.meter {
            meter.reach(self.verifier.size());
        }
        Ok(())
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.verifier = Verifier::new(self.source, self.expected);
        match &mut self.sink {
            Sink::Nowhere => {}
            Sink::Memory(memory) => memory.clear(),
            Sink::File(file, path) => file.set_len(0).map_err(Error::writing(*path))?,
        }
        Ok(())
    }

    fn download(&mut self, request: &Request) -> Result<Measured, Error> {
        let mut retry = Retry::new(self.client, self.stop);
        let mut furthest = self.verifier.size();
        let mut has_second_chance = furthest > 0 || self.client.options().retries > 0;
        loop {
            // Only a checksum can tell that two pieces are of the same file.
            if self.verifier.size() > 0 && self.expected.checksum.is_none() {
                self.restart()?;
            }
            let is_resumed = self.verifier.size() > 0;
            match self.attempt(request) {
                Ok(measured) => return Ok(measured),
                Err(error) if is_resumed && matches!(error, Error::Status { status: 416, .. }) => {
                    self.restart()?
                }
                // The old piece or this one transfer may be at fault, so the source gets one clean chance.
                Err(error) if error.is_mismatch() && has_second_chance => {
                    has_second_chance = false;
                    self.restart()?;
                }
                Err(error) => {
                    if self.verifier.size() > furthest {
                        furthest = self.verifier.size();
                        retry.forgive();
                    }
                    retry.after(error)?;
                }
            }
        }
    }

    fn attempt(&mut self, request: &Request) -> Result<Measured, Error> {
        let mut response = self.client.http().download(
            request,
            self.verifier.size(),
            self.expected.checksum.is_some(),
        )?;
        if response.first_byte() != Some(self.verifier.size()) {
            self.restart()?;
            if response.first_byte() != Some(0) {
                response =
                    self.client
                        .http()
                        .download(request, 0, self.expected.checksum.is_some())?;
            }
        }
        let first = response.chunk()?.unwrap_or_default();
        if self.expected.refuses_web_page
            && self.verifier.size() == 0
            && is_web_page(&response, &first)
        {
            return Err(Error::WebPage {
                url: self.source.to_string(),
            });
        }
        if let Some(total) = response
            .length()
            .map(|rest| rest.saturating_add(self.verifier.size()))
        {
            self.verifier.check_length(total)?;
            self.meter.iter_mut().for_each(|meter| meter.expect(total));
        }
        self.take(&first)?;
        while let Some(chunk) = response.chunk()? {
            self.take(&chunk)?;
        }
        // A body that ends with its connection cannot show that it was cut.
        if !response.is_framed()
            && self
                .expected
                .size
                .is_some_and(|size| self.verifier.size() < size)
        {
            return Err(Error::Connection {
                url: self.source.to_string(),
                cause: "the body was cut short".to_owned(),
            });
        }
        self.verifier.finish()
    }
}

/// Servers give files without a known suffix any type, so the content has to look like a page too.
fn is_web_page(response: &Response<'_>, start: &[u8]) -> bool {
    let start = start
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(start)
        .trim_ascii_start();
    let opens_with = |tag: &str| {
        start
            .get(..tag.len())
            .is_some_and(|text| text.eq_ignore_ascii_case(tag.as_bytes()))
    };
    let is_html = response
        .header("content-type")
        .is_some_and(|kind| kind.to_ascii_lowercase().contains("html"));
    let is_markup = opens_with("<") && !opens_with("<?xml") && !opens_with("<repomd");
    opens_with("<!doctype html") || opens_with("<html") || (is_html && is_markup)
}

/// Opens a file and tells its size. It refuses a pipe or a device, which could block or never end.
pub(crate) fn open_regular(path: &Path) -> io::Result<(File, u64)> {
    let file = OpenOptions::new()
        .read(true)
        .custom_flags(rustix::fs::OFlags::NONBLOCK.bits().cast_signed())
        .open(path)?;
    match file.metadata()? {
        kind if kind.is_file() => Ok((file, kind.len())),
        kind if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        _ => Err(io::Error::other("it is not a regular file")),
    }
}
