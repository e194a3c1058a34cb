// Quotient's two-party protocols on additive shares. cbindgen writes this file.
//
// - Both parties make the same calls in the same order, with the same shapes, bounds and options. They
//   are trusted to follow the protocol, and not to collude.
// - A pointer is null, which gives an error, or valid for what its type and length say. None is kept
//   after the call, but for a stream's context.
// - A call that refuses its arguments has sent nothing, and the session goes on. Any other failure ends
//   the session, and wipes its keys.
// - A session or a model may move between threads, but serves one call at a time.

#ifndef QUOTIENT_H
#define QUOTIENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// An optimizer.
#define QUOTIENT_SGD 0

// An optimizer.
#define QUOTIENT_AMSGRAD 1

// An optimizer, which needs `is_int8`.
#define QUOTIENT_MOMENTUM 2

// A loss for classes.
#define QUOTIENT_CLIPPED 0

// A loss for classes.
#define QUOTIENT_MSE 1

// A loss for classes. It and those that follow need `is_int8`.
#define QUOTIENT_LOGISTIC 2

// A loss for classes.
#define QUOTIENT_SOFTMAX 3

// The loss for a number, whose label counts 64ths of a standard deviation from the mean.
#define QUOTIENT_HUBER 4

// How a call ended. `quotient_last_error` says more.
typedef enum {
  // It has done its work.
  QUOTIENT_OK = 0,
  // A pointer or a callback is null.
  QUOTIENT_NULL_POINTER = 1,
  // A length does not suit its shape or its count.
  QUOTIENT_WRONG_LENGTH = 2,
  // Another argument is out of range, or does not fit the rest.
  QUOTIENT_INVALID_ARGUMENT = 3,
  // The session or the model is not open, is in another call, or has ended by a failure.
  QUOTIENT_OUT_OF_ORDER = 4,
  // The stream has failed or is closed.
  QUOTIENT_STREAM_FAILED = 5,
  // The peer has other options or another version, or is out of step.
  QUOTIENT_PEER_DIFFERS = 6,
  // The system gave no randomness or no threads, or this library has a fault.
  QUOTIENT_INTERNAL_ERROR = 7,
} QuotientStatus;

// One side of a two-party session.
typedef struct {
  // Never 0 once it is open.
  uint64_t id;
} QuotientSession;

// One party's additive shares of a tensor. A value is the sum of the two parties' words, modulo
// 2^ring_bits and in two's complement.
//
// For a result, set `ring_bits`, `words` and `len`. The call sets the rest, and writes freshly
// re-randomized words. A result is in the ring of the first argument, and may overwrite an argument.
typedef struct {
  // 32 for words of `uint32_t`, or 64 for `uint64_t`.
  uint32_t ring_bits;
  // The words, with the last axis varying fastest.
  void *words;
  // The number of words.
  size_t len;
  // Rows, height, width and channels. A matrix has a height and a width of 1.
  size_t shape[4];
  // The least that a value can be, from -2^30 or -2^61. A value that is outside its bounds gives a
  // wrong result and no error. Narrower bounds cost less.
  int64_t min;
  // The most that a value can be, below 2^30 or 2^61.
  int64_t max;
} QuotientShares;

// How a kernel moves over its images.
typedef struct {
  // Down and across, each from 1 to 31.
  size_t stride[2];
  // The lines of zeros above, below, left and right, each fewer than the kernel's side.
  size_t padding[4];
} QuotientWindow;

// A network and how it is trained, in the terms of the command `quotient train`.
typedef struct {
  // The hidden layers, such as "128FC-128FC", or "linear".
  const char *layers;
  // A row's height, width and channels.
  size_t input[3];
  // The least input, from -128 to 0. 127 stands for 1.
  int64_t input_min;
  // The greatest input, from 1 to 127.
  int64_t input_max;
  // The number of classes, whose labels count from 0. The Huber loss ignores it.
  size_t classes;
  // Whether weights have 8 bits, and are not ternary.
  bool is_int8;
  // Whether layers have biases.
  bool has_bias;
  // Whether each channel's mean is taken from a layer's sums. It needs momentum and biases.
  bool is_centred;
  // QUOTIENT_SGD or another optimizer.
  uint32_t optimizer;
  // QUOTIENT_CLIPPED or another loss.
  uint32_t loss;
  // The learning rate starts at 2^-rate, up to 15. 3 suits SGD, and 5 AMSgrad.
  uint32_t rate;
  // A weight loses 2^-decay of itself in a step, up to 15, or nothing if this is 0.
  uint32_t decay;
  // The bits of a latent weight, from 4 to 16. 0 gives 12, or 14 with `is_int8`.
  uint32_t weight_bits;
  // For momentum, the rows of a whole batch.
  uint64_t batch;
  // The public seed of the first weights.
  uint64_t seed;
} QuotientModelOptions;

// A whole model, which gives the bits that a shared one does. Its functions take and give the values
// themselves as words, and need no peer.
typedef struct {
  // Never 0 once it is made.
  uint64_t id;
} QuotientClearModel;

// One party's share of a model, and of its optimizer's state. It outlives a session.
typedef struct {
  // Never 0 once it is made.
  uint64_t id;
} QuotientModel;

// The key of an OT.
typedef struct {
  // Its low 64 bits, and then its high ones.
  uint64_t words[2];
} QuotientKey;

// How a session computes. None of it changes a result. A field that is 0 gets its default, and all but
// the first two must be the same on both sides.
typedef struct {
  // 1 on one side, and 2 on the other. It has no default.
  uint32_t role;
  // The threads to compute on, up to 1,024. By default it is the caller's alone.
  uint32_t threads;
  // The threads of the side that has fewer.
  uint32_t cores;
  // 1 for SoftSpoken, or 2 for silent OT. By default the cheaper.
  uint32_t ots;
  // 1 for GMW, or 2 for garbled circuits. By default the cheaper for each circuit.
  uint32_t circuits;
  // 1 for products by OT, or 2 by lattice. By default the cheaper for each product.
  uint32_t products;
  // The link's round trip. By default 300.
  uint64_t round_trip_micros;
  // The link's bandwidth in each direction. By default that of a LAN.
  uint64_t bytes_per_second;
  // About how many OTs the session will take in each direction. By default very many.
  uint64_t expected_ots;
} QuotientSessionOptions;

// An ordered, reliable and confidential stream of bytes to the peer, such as TLS on a socket that does
// not block. The callbacks run only during a call, on its thread, and must not throw. Between two calls
// nothing is on its way, so you may use the stream yourself.
typedef struct {
  // Handed to each callback. It must last until the session is closed.
  void *context;
  // Sends some bytes without blocking. It returns their count, 0 if it would block, or -1 on a failure.
  ptrdiff_t (*send)(void *context, const uint8_t *bytes, size_t len);
  // Receives up to `len` bytes in the same way. It returns -1 if the peer has closed the stream.
  ptrdiff_t (*receive)(void *context, uint8_t *bytes, size_t len);
  // Blocks until one of the directions that are named can go on. It returns false to give up, as it
  // should after a timeout.
  bool (*wait)(void *context, bool to_send, bool to_receive);
} QuotientStream;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The exact floor of x times the transpose of `weights`, over 2^shift. For shapes of {n, 1, 1, k} and
// {m, 1, 1, k}, it has {n, 1, 1, m}. A factor may need 32 bits, and a sum 55 before its shift.
QuotientStatus quotient_product(QuotientSession session,
                                const QuotientShares *x,
                                const QuotientShares *weights,
                                uint32_t shift,
                                QuotientShares *result);

// The same for a convolution, whose `weights` have the shape {outputs, height, width, channels}. A side of
// the result is (side + padding - kernel) / stride + 1, rounded down.
QuotientStatus quotient_convolution(QuotientSession session,
                                    const QuotientShares *images,
                                    const QuotientShares *weights,
                                    const QuotientWindow *window,
                                    uint32_t shift,
                                    QuotientShares *result);

// The exact floor of x over 2^shift. The shift is at most 30, or 60 in a ring of 64 bits.
QuotientStatus quotient_truncate(QuotientSession session,
                                 const QuotientShares *x,
                                 uint32_t shift,
                                 QuotientShares *result);

// 1 where x < y, and 0 elsewhere.
QuotientStatus quotient_less(QuotientSession session,
                             const QuotientShares *x,
                             const QuotientShares *y,
                             QuotientShares *result);

// The larger of x and 0.
QuotientStatus quotient_relu(QuotientSession session,
                             const QuotientShares *x,
                             QuotientShares *result);

// As `quotient_model_new`.
QuotientStatus quotient_clear_new(const QuotientModelOptions *options, QuotientClearModel *model);

// Frees a clear model.
QuotientStatus quotient_clear_free(QuotientClearModel model);

// As `quotient_step`.
QuotientStatus quotient_clear_step(QuotientClearModel model,
                                   const QuotientShares *rows,
                                   const QuotientShares *labels,
                                   uint32_t halvings);

// As `quotient_model_weights`.
QuotientStatus quotient_clear_weights(QuotientClearModel model,
                                      QuotientShares *tensors,
                                      size_t count);

// As `quotient_predict`.
QuotientStatus quotient_clear_predict(QuotientClearModel model,
                                      const QuotientShares *rows,
                                      bool wants_scores,
                                      QuotientShares *result);

// Makes a share of the first weights, for the role of `session`. It sends nothing.
QuotientStatus quotient_model_new(QuotientSession session,
                                  const QuotientModelOptions *options,
                                  QuotientModel *model);

// Frees a model.
QuotientStatus quotient_model_free(QuotientModel model);

// The number of a model's tensors: each layer's weights, then any biases, then any means.
QuotientStatus quotient_model_tensor_count(QuotientModel model, size_t *count);

// Sets the shape, the bounds and `len` of each of a model's `count` tensors. It leaves the rest to you.
QuotientStatus quotient_model_describe(QuotientModel model,
                                       QuotientShares *tensors,
                                       size_t count);

// Replaces a model's latent weights by these shares, and starts its optimizer afresh.
QuotientStatus quotient_model_load(QuotientSession session,
                                   QuotientModel model,
                                   const QuotientShares *tensors,
                                   size_t count);

// Gives shares of a model's latent weights, in the ring of the first of `tensors`.
QuotientStatus quotient_model_weights(QuotientSession session,
                                      QuotientModel model,
                                      QuotientShares *tensors,
                                      size_t count);

// Sends `count` random OTs, while the peer receives them. `keys` gets each one's key for 0 and then its
// key for 1, so `keys_len` is twice `count`. Use each OT once, and never store it.
//
// If they `are_correlated`, the two keys always differ by the session's Delta, whose lowest bit is 1.
// Hash such a key before it masks anything. A peer that learns Delta can read the whole session.
QuotientStatus quotient_ots_send(QuotientSession session,
                                 bool are_correlated,
                                 size_t count,
                                 QuotientKey *keys,
                                 size_t keys_len);

// Receives `count` OTs. `choices` and `keys` each have so many entries, and get each one's random choice
// and the key for it.
QuotientStatus quotient_ots_receive(QuotientSession session,
                                    bool are_correlated,
                                    size_t count,
                                    bool *choices,
                                    QuotientKey *keys);

// Starts a session with the peer, on randomness from the operating system.
QuotientStatus quotient_session_open(const QuotientSessionOptions *options,
                                     const QuotientStream *stream,
                                     QuotientSession *session);

// Wipes a session's keys and frees it, even one that has ended. It sends nothing.
QuotientStatus quotient_session_close(QuotientSession session);

// The bytes of both directions, and the rounds, that a session has taken so far.
QuotientStatus quotient_session_traffic(QuotientSession session, uint64_t *bytes, uint64_t *rounds);

// Why this thread's last failed call failed. The text lasts until its next failure.
const char *quotient_last_error(void);

// Trains on one batch, which has a label for each row. The learning rate is halved so many times, up to
// 8. If it fails, the model is as it was, though the peer's may be a step further.
QuotientStatus quotient_step(QuotientSession session,
                             QuotientModel model,
                             const QuotientShares *rows,
                             const QuotientShares *labels,
                             uint32_t halvings);

// The first half of a step: the exact gradient of each of the model's `count` tensors, summed over the
// batch. Keep them shared, since they can give away the rows. A convolution's may need 64 bits.
QuotientStatus quotient_gradients(QuotientSession session,
                                  QuotientModel model,
                                  const QuotientShares *rows,
                                  const QuotientShares *labels,
                                  QuotientShares *gradients,
                                  size_t count);

// The second half of a step.
QuotientStatus quotient_apply_gradients(QuotientSession session,
                                        QuotientModel model,
                                        const QuotientShares *gradients,
                                        size_t count,
                                        uint32_t halvings);

// Each row's class, or if it `wants_scores` the last layer's sums. Those are one for each class, but one
// in all for a number, and for two classes under the logistic loss.
QuotientStatus quotient_predict(QuotientSession session,
                                QuotientModel model,
                                const QuotientShares *rows,
                                bool wants_scores,
                                QuotientShares *result);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* QUOTIENT_H */
