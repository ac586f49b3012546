// Prints the heart rate of an ECG on pin A0. For a 32-bit board; it needs no timer library.
//
// Samples that fall due while the network runs are passed on as missing, and holes of up to 40 ms do no harm.
// The models pico and flow keep the board busy for the shortest time.
#include <edgeseg.h>

const int RATE_HZ = 250;
const unsigned long PERIOD_US = 1000000 / RATE_HZ;
const unsigned long LONGEST_HOLE = RATE_HZ / 25;

static edgeseg_stream stream;
static edgeseg_channel channels[1];
static unsigned long next_sample_us;
static bool has_complained;

static void on_beat(const edgeseg_beat *beat, void *) {
  if (beat->rr) Serial.println(60.0f * RATE_HZ / beat->rr);
}

void setup() {
  Serial.begin(115200);
  edgeseg_config config = {};
  config.rate_hz = RATE_HZ;
  config.on_beat = on_beat;
  edgeseg_init(&stream, channels, 1, &config);
  next_sample_us = micros();
}

void loop() {
  const int32_t late_us = (int32_t)(micros() - next_sample_us);
  if (late_us < 0) return;
  const int32_t count = analogRead(A0), missing = EDGESEG_MISSING_COUNT;
  unsigned long missed = late_us / PERIOD_US;
  next_sample_us += (missed + 1) * PERIOD_US;
  if (missed > LONGEST_HOLE && !has_complained) {
    has_complained = true;
    Serial.println("overloaded: export a smaller model, such as pico");
  }
  // Or a board that is too slow would fall ever further behind.
  if (missed > RATE_HZ) missed = RATE_HZ;
  while (missed--) edgeseg_push_int32(&stream, &missing, 1);
  edgeseg_push_int32(&stream, &count, 1);
}
