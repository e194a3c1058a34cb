// The calls that the example leaves out, and every kind of misuse. `.ci/embed` runs it.
#include "../examples/tensor.hpp"

#define REFUSES(call, status) require((call) == QUOTIENT_##status && *quotient_last_error(), #call)

using Narrow = Tensor<uint32_t>;

static QuotientSession opened(Link &link, uint32_t threads) {
  QuotientSessionOptions options{};
  options.role = link.role;
  options.threads = threads;
  QuotientStream stream = link.stream();
  QuotientSession session;
  check(quotient_session_open(&options, &stream, &session));
  return session;
}

static QuotientModelOptions small_network() {
  QuotientModelOptions options{};
  options.layers = "3FC";
  options.input[0] = options.input[1] = 1;
  options.input[2] = 2;
  options.input_min = -127;
  options.input_max = 127;
  options.classes = 3;
  options.is_int8 = options.has_bias = true;
  options.optimizer = QUOTIENT_MOMENTUM;
  options.loss = QUOTIENT_SOFTMAX;
  options.rate = 3;
  options.batch = 2;
  return options;
}

static void arithmetic(QuotientSession session, const Link &link) {
  auto x = Narrow({1, 2, 3, 1}, -9, 9, {1, -2, 3, 4, 5, -6}).shared_by(1, link);
  auto y = Narrow({1, 2, 3, 1}, -9, 9, {2, -2, 0, 5, 4, -5}).shared_by(2, link);
  auto kernel = Narrow({1, 2, 2, 1}, 0, 2, {1, 0, 0, 2}).shared_by(2, link);
  Narrow sums(2), less(6);
  QuotientWindow window{{1, 2}, {0, 0, 0, 1}};
  check(quotient_convolution(session, x.view(), kernel.view(), &window, 0, sums.view()));
  require(sums.opened(link) == Values{11, 3} && sums.form.shape[2] == 2, "the convolution");
  check(quotient_less(session, x.view(), y.view(), less.view()));
  require(less.opened(link) == Values{1, 0, 0, 1, 0, 1}, "the comparison");
  check(quotient_truncate(session, x.view(), 1, x.view()));
  require(x.opened(link) == Values{0, -1, 1, 2, 2, -3} && x.form.min == -5, "the truncation in place");
}

static void ots(QuotientSession session, const Link &link, bool are_correlated) {
  const size_t count = 100;
  std::vector<QuotientKey> own(2 * count), peer(2 * count);
  bool choices[count]{}, peer_choices[count];
  check(link.role == 1 ? quotient_ots_send(session, are_correlated, count, own.data(), own.size())
                       : quotient_ots_receive(session, are_correlated, count, choices, own.data()));
  link.swap(own.data(), peer.data(), sizeof(QuotientKey) * own.size());
  link.swap(choices, peer_choices, sizeof choices);
  auto difference = [&](size_t at) { return own[2 * at].words[1] ^ own[2 * at + 1].words[1]; };
  for (size_t at = 1; link.role == 1 && at < count; at++) {
    require(own[2 * at + peer_choices[at]].words[1] == peer[at].words[1] && difference(at), "an OT");
    require((difference(at) == difference(0)) == are_correlated, "the correlation");
  }
}

static void halves_of_steps(QuotientSession session, const Link &link) {
  QuotientModelOptions options = small_network();
  QuotientModel model, copy;
  QuotientClearModel twin;
  check(quotient_model_new(session, &options, &model));
  check(quotient_clear_new(&options, &twin));
  options.seed = 5;
  check(quotient_model_new(session, &options, &copy));
  Narrow rows({2, 1, 1, 2}, -127, 127, {90, -20, -70, 60}), labels({2, 1, 1, 1}, 0, 2, {2, 1}), classes(2), due(2);
  auto row_shares = rows.shared_by(1, link), label_shares = labels.shared_by(1, link);
  Parameters<uint32_t> parameters(model);
  auto [views, count] = std::pair(parameters.views.data(), parameters.views.size());
  for (int step = 0; step < 3; step++) {
    for (QuotientModel each : {model, copy}) {
      check(quotient_model_weights(session, model, views, count));
      check(quotient_model_load(session, copy, views, count));
      check(quotient_predict(session, each, row_shares.view(), false, classes.view()));
      check(quotient_clear_predict(twin, rows.view(), false, due.view()));
      require(classes.opened(link) == due.values(), "the classes");
    }
    check(quotient_gradients(session, model, row_shares.view(), label_shares.view(), views, count));
    check(quotient_apply_gradients(session, model, views, count, 0));
    check(quotient_clear_step(twin, rows.view(), labels.view(), 0));
  }
  require(due.values() == labels.values(), "learning");

  REFUSES(quotient_model_load(session, model, views, count - 1), WRONG_LENGTH);
  REFUSES(quotient_model_weights(session, model, nullptr, count), NULL_POINTER);
  REFUSES(quotient_step(session, model, labels.view(), labels.view(), 0), INVALID_ARGUMENT);
  REFUSES(quotient_step(session, model, rows.view(), labels.view(), 9), INVALID_ARGUMENT);
  REFUSES(quotient_predict(session, model, rows.view(), true, classes.view()), WRONG_LENGTH);
  REFUSES(quotient_clear_step(twin, rows.view(), rows.view(), 0), INVALID_ARGUMENT);
  check(quotient_model_free(model));
  check(quotient_model_free(copy));
  check(quotient_clear_free(twin));
  REFUSES(quotient_step(session, model, rows.view(), labels.view(), 0), OUT_OF_ORDER);
  REFUSES(quotient_model_free(model), OUT_OF_ORDER);
}

// Only party 1 makes these calls, so any that sent something would put the two out of step.
static void refusals(QuotientSession session, Link &link) {
  Narrow x({1, 1, 1, 4}, -9, 9, {1, 2, 3, 4}), result(4), short_result(3);
  Tensor<uint64_t> wide_result(4);
  auto changed = [&](auto change) {
    QuotientShares shares = *x.view();
    change(shares);
    return quotient_relu(session, &shares, result.view());
  };
  REFUSES(quotient_relu(session, nullptr, result.view()), NULL_POINTER);
  REFUSES(quotient_relu(session, x.view(), nullptr), NULL_POINTER);
  REFUSES(changed([](auto &it) { it.words = nullptr; }), NULL_POINTER);
  REFUSES(changed([](auto &it) { it.len = 400; }), WRONG_LENGTH);
  REFUSES(changed([](auto &it) { it.len = SIZE_MAX; }), WRONG_LENGTH);
  REFUSES(changed([](auto &it) { it.shape[0] = it.shape[1] = SIZE_MAX; }), WRONG_LENGTH);
  REFUSES(changed([](auto &it) { it.len = it.shape[0] = 0; }), WRONG_LENGTH);
  REFUSES(changed([](auto &it) { it.ring_bits = 16; }), INVALID_ARGUMENT);
  REFUSES(changed([](auto &it) { it.min = INT64_MIN; }), INVALID_ARGUMENT);
  REFUSES(changed([](auto &it) { it.words = static_cast<char *>(it.words) + 1; }), INVALID_ARGUMENT);
  REFUSES(quotient_relu(session, x.view(), short_result.view()), WRONG_LENGTH);
  REFUSES(quotient_relu(session, x.view(), wide_result.view()), INVALID_ARGUMENT);
  REFUSES(quotient_truncate(session, x.view(), UINT32_MAX, result.view()), INVALID_ARGUMENT);
  REFUSES(quotient_convolution(session, x.view(), x.view(), nullptr, 0, result.view()), NULL_POINTER);
  REFUSES(quotient_relu(QuotientSession{}, x.view(), result.view()), OUT_OF_ORDER);
  QuotientKey keys[2];
  REFUSES(quotient_ots_send(session, false, 2, keys, 2), WRONG_LENGTH);
  REFUSES(quotient_ots_receive(session, false, 2, nullptr, keys), NULL_POINTER);

  auto network = [&](auto change) {
    QuotientModelOptions options = small_network();
    QuotientModel model;
    change(options);
    return quotient_model_new(session, &options, &model);
  };
  REFUSES(network([](auto &it) { it.layers = nullptr; }), NULL_POINTER);
  REFUSES(network([](auto &it) { it.layers = "3XY\xff"; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.input[0] = it.input[1] = SIZE_MAX; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.classes = SIZE_MAX; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.is_int8 = false; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.loss = 99; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.weight_bits = 40; }), INVALID_ARGUMENT);
  REFUSES(network([](auto &it) { it.batch = 0; }), INVALID_ARGUMENT);

  QuotientSessionOptions options{};
  QuotientStream stream = link.stream();
  QuotientSession other;
  REFUSES(quotient_session_open(&options, &stream, &other), INVALID_ARGUMENT);
  REFUSES(quotient_session_open(&options, nullptr, &other), NULL_POINTER);
  stream.wait = nullptr;
  REFUSES(quotient_session_open(&options, &stream, &other), NULL_POINTER);
}

// A callback that calls back is refused. It then gives up, which ends the session.
static void interrupted(Link &link) {
  static QuotientSession session{};
  static auto wait = link.stream().wait;
  QuotientSessionOptions options{};
  QuotientStream stream = link.stream();
  stream.wait = [](void *context, bool to_send, bool to_receive) {
    if (!session.id) return wait(context, to_send, to_receive);
    REFUSES(quotient_session_close(session), OUT_OF_ORDER);
    return false;
  };
  options.role = 1;
  REFUSES(quotient_session_open(&options, &stream, &session), PEER_DIFFERS);
  options.role = link.role;
  check(quotient_session_open(&options, &stream, &session));
  Narrow x({1, 1, 1, 1}, -9, 9, {1});
  if (link.role == 1) {
    REFUSES(quotient_relu(session, x.view(), x.view()), STREAM_FAILED);
    REFUSES(quotient_relu(session, x.view(), x.view()), OUT_OF_ORDER);
    shutdown(link.socket, SHUT_WR);
  }
  for (char byte; recv(link.socket, &byte, 1, 0) > 0;) {}
  check(quotient_session_close(session));
  REFUSES(quotient_session_close(session), OUT_OF_ORDER);
}

int main() {
  as_both_parties([](Link &link) {
    QuotientSession session = opened(link, link.role);
    if (link.role == 1) refusals(session, link);
    arithmetic(session, link);
    ots(session, link, false);
    ots(session, link, true);
    halves_of_steps(session, link);
    uint64_t bytes, rounds;
    check(quotient_session_traffic(session, &bytes, &rounds));
    require(bytes > rounds && rounds > 100, "the traffic");
    check(quotient_session_close(session));
    interrupted(link);
  });
  std::puts("Every call works, and every misuse gives its code.");
}
