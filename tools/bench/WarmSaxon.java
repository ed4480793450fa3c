import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.xml.transform.stream.StreamSource;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.QName;
import net.sf.saxon.s9api.SaxonApiException;
import net.sf.saxon.s9api.XdmAtomicValue;
import net.sf.saxon.s9api.XdmValue;
import net.sf.saxon.s9api.Xslt30Transformer;
import net.sf.saxon.s9api.XsltExecutable;

/**
 * Times Saxon-HE on a warm JVM.
 *
 * <p>Each line of standard input is a case, with tabs between its fields: the least and the most seconds to spend,
 * the stylesheet, the source, the output file, and a name, a type and a value for each parameter. Each line of
 * standard output is the milliseconds that parsing, transforming and serializing took, or an error.
 *
 * <p>A case is run in batches until they stop getting faster. The result is the median of the fastest batch.
 */
public final class WarmSaxon {
    private static final double BATCH_SECONDS = 0.2;
    private static final int STEADY_BATCHES = 4;
    private static final int LEAST_BATCHES = 4;

    private final Processor processor = new Processor(false);
    private final Map<QName, XdmValue> params = new HashMap<>();
    private final ByteArrayOutputStream result = new ByteArrayOutputStream();
    private final XsltExecutable executable;
    private final File source;
    private final File output;

    private WarmSaxon(String[] fields) throws SaxonApiException {
        executable = processor.newXsltCompiler().compile(new StreamSource(new File(fields[2])));
        source = new File(fields[3]);
        output = new File(fields[4]);
        for (int i = 5; i < fields.length; i += 3) {
            String text = fields[i + 2];
            boolean isInteger = fields[i + 1].equals("int");
            params.put(new QName(fields[i]), isInteger ? new XdmAtomicValue(Long.parseLong(text)) : new XdmAtomicValue(text));
        }
    }

    public static void main(String[] arguments) throws Exception {
        // Local files only. Saxon's own ALLOWED_PROTOCOLS makes it misread relative DTDs, which DocBook has.
        System.setProperty("javax.xml.accessExternalDTD", "file");
        System.setProperty("xml.catalog.accessExternalEntity", "file,jar");
        System.setProperty("xml.catalog.accessExternalDocument", "file,jar");
        BufferedReader cases = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = cases.readLine(); line != null; line = cases.readLine()) {
            String[] fields = line.split("\t", -1);
            try {
                WarmSaxon run = new WarmSaxon(fields);
                double seconds = run.steadySeconds(Double.parseDouble(fields[0]), Double.parseDouble(fields[1]));
                Files.write(run.output.toPath(), run.result.toByteArray());
                System.out.println(seconds * 1e3);
            } catch (SaxonApiException error) {
                System.out.println("error: " + String.valueOf(error.getMessage()).replace('\n', ' '));
            }
        }
    }

    private double steadySeconds(double least, double most) throws SaxonApiException {
        double start = now();
        double best = Double.MAX_VALUE;
        for (int batches = 1, steady = 0; ; batches++) {
            double median = batch();
            steady = median < best * 0.98 ? 0 : steady + 1;
            best = Math.min(best, median);
            double spent = now() - start;
            if (batches >= LEAST_BATCHES && (spent >= most || (spent >= least && steady >= STEADY_BATCHES))) {
                return best;
            }
        }
    }

    private double batch() throws SaxonApiException {
        List<Double> times = new ArrayList<>();
        double end = now() + BATCH_SECONDS;
        do {
            double start = now();
            transform();
            times.add(now() - start);
        } while (now() < end);
        Collections.sort(times);
        return times.get((times.size() - 1) / 2);
    }

    private void transform() throws SaxonApiException {
        Xslt30Transformer transformer = executable.load30();
        transformer.setStylesheetParameters(params);
        transformer.setBaseOutputURI(output.toURI().toString());
        transformer.setMessageHandler(message -> {});
        transformer.setErrorReporter(error -> {});
        result.reset();
        transformer.transform(new StreamSource(source), transformer.newSerializer(result));
    }

    private static double now() {
        return System.nanoTime() / 1e9;
    }
}
