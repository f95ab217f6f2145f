import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Map;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * The fastest peer: Kafka Streams, exactly once, on two threads, with Holt-Winters written by hand
 * in a cached in-memory store. Its records have the fields of ours, filled by the least arithmetic
 * that gives each a meaning. Arguments: BOOTSTRAP INPUT OUTPUT GROUP BATCH_BYTES CODEC.
 */
public class Peer extends ContextualProcessor<String, byte[], String, byte[]> {
  static final int PERIOD = 24;
  static final double ALPHA = 0.3, BETA = 0.1, GAMMA = 0.6, MEMORY = 0.01;
  static final int COUNT = 0, LEVEL = 1, TREND = 2, MAE = 3, MSE = 4;
  static final int LAST = 5, NAIVE_MAE = 6, SEASON = 7;
  static final String MODEL =
      "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.6,seasonal=additive";
  static final JsonMapper JSON =
      JsonMapper.builder().enable(StreamWriteFeature.USE_FAST_DOUBLE_WRITER).build();

  public static void main(String[] arguments) {
    var store =
        Stores.keyValueStoreBuilder(
            Stores.inMemoryKeyValueStore("models"), Serdes.String(), Serdes.ByteArray());
    var topology =
        new Topology()
            .addSource("in", arguments[1])
            .addProcessor("forecast", Peer::new, "in")
            .addStateStore(store.withCachingEnabled(), "forecast")
            .addSink("out", arguments[2], "forecast");
    var settings =
        Map.<String, Object>of(
            "bootstrap.servers", arguments[0],
            "application.id", arguments[3],
            "processing.guarantee", "exactly_once_v2",
            "num.stream.threads", 2,
            "state.dir", arguments[3],
            "producer.batch.size", arguments[4],
            "producer.compression.type", arguments[5],
            "default.key.serde", Serdes.StringSerde.class,
            "default.value.serde", Serdes.ByteArraySerde.class);
    new KafkaStreams(topology, new StreamsConfig(settings)).start();
  }

  @Override
  public void process(Record<String, byte[]> record) {
    KeyValueStore<String, byte[]> models = context().getStateStore("models");
    try {
      JsonNode reading = JSON.readTree(record.value());
      double[] state = new double[SEASON + PERIOD];
      byte[] stored = models.get(record.key());
      if (stored == null) {
        state[LEVEL] = reading.get("value").asDouble();
      } else {
        ByteBuffer.wrap(stored).asDoubleBuffer().get(state);
      }
      context().forward(record.withValue(learn(state, reading)));
      ByteBuffer changed = ByteBuffer.allocate(Double.BYTES * state.length);
      changed.asDoubleBuffer().put(state);
      models.put(record.key(), changed.array());
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  static byte[] learn(double[] state, JsonNode reading) throws IOException {
    double value = reading.get("value").asDouble();
    int count = (int) state[COUNT]++, slot = SEASON + count % PERIOD;
    double forecast = state[LEVEL] + state[TREND] + state[slot], error = value - forecast;
    double width = 1.96 * Math.sqrt(state[MSE]);
    state[LEVEL] += state[TREND] + ALPHA * error;
    state[TREND] += ALPHA * BETA * error;
    state[slot] += GAMMA * (1 - ALPHA) * error;
    state[MAE] += MEMORY * (Math.abs(error) - state[MAE]);
    state[MSE] += MEMORY * (error * error - state[MSE]);
    state[NAIVE_MAE] += MEMORY * (Math.abs(value - state[LAST]) - state[NAIVE_MAE]);
    state[LAST] = value;
    double next = state[LEVEL] + state[TREND] + state[SEASON + (count + 1) % PERIOD];

    String time = reading.get("time").asText();
    var bytes = new ByteArrayOutputStream(512);
    try (JsonGenerator out = JSON.createGenerator(bytes)) {
      out.writeStartObject();
      out.writeStringField("series", reading.get("series").asText());
      out.writeStringField("model", MODEL);
      out.writeStringField("time", time);
      out.writeNumberField("value", value);
      out.writeNumberField("forecast", forecast);
      out.writeNumberField("error", error);
      out.writeNumberField("lower", forecast - width);
      out.writeNumberField("upper", forecast + width);
      out.writeNumberField("mae", state[MAE]);
      out.writeNumberField("rmse", Math.sqrt(state[MSE]));
      out.writeNumberField("mape", state[MAE] / Math.abs(value));
      out.writeNumberField("mase", state[MAE] / state[NAIVE_MAE]);
      out.writeNumberField("score", Math.abs(error) / (Math.abs(error) + width + 1e-9));
      out.writeBooleanField("anomaly", Math.abs(error) > 2 * width);
      out.writeStringField("next_time", Instant.parse(time).plusSeconds(3600).toString());
      out.writeNumberField("next_forecast", next);
      out.writeNumberField("next_lower", next - width);
      out.writeNumberField("next_upper", next + width);
      out.writeBooleanField("warming", count < PERIOD);
      out.writeEndObject();
    }
    return bytes.toByteArray();
  }
}
