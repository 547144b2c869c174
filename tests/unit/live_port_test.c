/* The live ports, on the loopback of a network namespace that ends with its thread. */
#include <net/if.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/duration.h"
#include "io/live_port.h"
#include "unit.h"

static const uint8_t echoed[60] = {[12] = 0x88, [13] = 0xb5}; /* the experimental EtherType */

static void send_now(struct port *port)
{
    port_send(port, echoed, sizeof echoed);
    port_flush(port);
}

static void answer(void *port, UNUSED const struct timed_frame *frame)
{
    send_now(port);
}

static void check_step_ends(enum io_path path)
{
    enum { WAITING = 10 };
    struct error error;
    struct loop *loop = loop_create(false);
    struct port *port = live_port_open(loop, "lo", path, 0, &error);
    CHECK_THAT(port, "%s", port ? "" : error.message);
    if (port) {
        struct port_listener listener = {.hear = answer, .context = port};
        port_listen(port, &listener);
        for (int i = 0; i < WAITING; i++)
            send_now(port);
        for (int step = 0; step < 1000 && !port->received; step++)
            loop_step(loop, loop->now_ns + MILLISECOND);
        /* A lap of the ring is 4,096 frames. */
        CHECK_THAT(port->received && port->received <= 2 * (uint64_t)WAITING,
                   "%s read %llu frames in one step", io_path_words[path],
                   (unsigned long long)port->received);
    }
    loop_destroy(loop);
}

static void *check_every_path(UNUSED void *context)
{
    if (unshare(CLONE_NEWNET) != 0) {
        puts("skipped a test of live ports: needs root, to make a network namespace");
        CHECK_THAT(!getenv("CI"), "nothing may be skipped in CI");
        return NULL;
    }
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    CHECK(ioctl(fd, SIOCSIFFLAGS, &(struct ifreq){.ifr_name = "lo", .ifr_flags = IFF_UP}) == 0);
    close(fd);
    check_step_ends(IO_RING);
    check_step_ends(IO_PCAP);
    check_step_ends(IO_XDP);
    return NULL;
}

TEST(frames_that_keep_coming_do_not_hold_up_the_timers)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, check_every_path, NULL) == 0 &&
          pthread_join(thread, NULL) == 0);
}
