import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.xml.transform.Templates;
import javax.xml.transform.Transformer;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.stream.StreamResult;
import javax.xml.transform.stream.StreamSource;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.QName;
import net.sf.saxon.s9api.SaxonApiException;
import net.sf.saxon.s9api.XdmAtomicValue;
import net.sf.saxon.s9api.XdmValue;
import net.sf.saxon.s9api.Xslt30Transformer;
import net.sf.saxon.s9api.XsltExecutable;

/**
 * Times Saxon-HE or the JDK's own XSLTC on a warm JVM. The one argument is "saxon" or "xsltc".
 *
 * <p>Each line of standard input is a case, with tabs between its fields: the least and the most seconds to spend,
 * the stylesheet, the source, the output file, and a name, a type and a value for each parameter. Each line of
 * standard output is the milliseconds that parsing, transforming and serializing took, or an error.
 *
 * <p>A case is run in batches until they stop getting faster. The result is the median of the fastest batch.
 */
public final class WarmJvm {
    private static final double BATCH_SECONDS = 0.2;
    private static final int STEADY_BATCHES = 4;
    private static final int LEAST_BATCHES = 4;

    /** A compiled stylesheet with its parameters. */
    private interface Sheet {
        void transform(File source, OutputStream result) throws Exception;
    }

    private final ByteArrayOutputStream result = new ByteArrayOutputStream();
    private final Sheet sheet;
    private final File source;
    private final File output;

    private WarmJvm(String engine, String[] fields) throws Exception {
        source = new File(fields[3]);
        output = new File(fields[4]);
        Map<String, Object> params = new HashMap<>();
        for (int i = 5; i < fields.length; i += 3) {
            params.put(fields[i], fields[i + 1].equals("int") ? Long.valueOf(fields[i + 2]) : fields[i + 2]);
        }
        StreamSource stylesheet = new StreamSource(new File(fields[2]));
        sheet = engine.equals("xsltc") ? xsltc(stylesheet, params) : saxon(stylesheet, params, output);
    }

    private static Sheet saxon(StreamSource stylesheet, Map<String, Object> given, File output) throws SaxonApiException {
        XsltExecutable executable = new Processor(false).newXsltCompiler().compile(stylesheet);
        Map<QName, XdmValue> params = new HashMap<>();
        given.forEach((name, value) -> params.put(new QName(name), XdmAtomicValue.makeAtomicValue(value)));
        return (source, result) -> {
            Xslt30Transformer transformer = executable.load30();
            transformer.setStylesheetParameters(params);
            transformer.setBaseOutputURI(output.toURI().toString());
            transformer.setMessageHandler(message -> {});
            transformer.setErrorReporter(error -> {});
            transformer.transform(new StreamSource(source), transformer.newSerializer(result));
        };
    }

    private static Sheet xsltc(StreamSource stylesheet, Map<String, Object> params) throws TransformerException {
        // By default it refuses stylesheets with more than a few operators.
        for (String limit : List.of("xpathExprGrpLimit", "xpathExprOpLimit", "xpathTotalOpLimit")) {
            System.setProperty("jdk.xml." + limit, "0");
        }
        System.setProperty("javax.xml.accessExternalStylesheet", "file");
        Templates templates = TransformerFactory.newDefaultInstance().newTemplates(stylesheet);
        return (source, result) -> {
            Transformer transformer = templates.newTransformer();
            params.forEach((name, value) -> transformer.setParameter(name, value instanceof Long it ? it.doubleValue() : value));
            transformer.transform(new StreamSource(source), new StreamResult(result));
        };
    }

    public static void main(String[] arguments) throws Exception {
        // Local files only. Saxon's own ALLOWED_PROTOCOLS makes it misread relative DTDs, which DocBook has.
        System.setProperty("javax.xml.accessExternalDTD", "file");
        System.setProperty("xml.catalog.accessExternalEntity", "file,jar");
        System.setProperty("xml.catalog.accessExternalDocument", "file,jar");
        PrintStream answers = System.out;
        System.setOut(System.err);
        BufferedReader cases = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = cases.readLine(); line != null; line = cases.readLine()) {
            String[] fields = line.split("\t", -1);
            try {
                WarmJvm run = new WarmJvm(arguments[0], fields);
                double seconds = run.steadySeconds(Double.parseDouble(fields[0]), Double.parseDouble(fields[1]));
                Files.write(run.output.toPath(), run.result.toByteArray());
                answers.println(seconds * 1e3);
            } catch (Exception | LinkageError | StackOverflowError error) {
                answers.println("error: " + String.valueOf(error.getMessage()).replace('\n', ' '));
            }
        }
    }

    private double steadySeconds(double least, double most) throws Exception {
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

    private double batch() throws Exception {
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

    private void transform() throws Exception {
        result.reset();
        sheet.transform(source, result);
    }

    private static double now() {
        return System.nanoTime() / 1e9;
    }
}
