#include "wire/bfd_auth.h"

#include <md5.h>
#include <sha1.h>

enum { PASSWORD_OFFSET = 3, DIGEST_OFFSET = 8 };

size_t bfd_auth_longest_key(enum bfd_auth_type type)
{
    return type >= BFD_AUTH_KEYED_SHA1 ? SHA1_DIGEST_LENGTH : MD5_DIGEST_LENGTH;
}

bool bfd_auth_is_meticulous(unsigned type)
{
    return type == BFD_AUTH_METICULOUS_MD5 || type == BFD_AUTH_METICULOUS_SHA1;
}

static uint8_t data_size(enum bfd_auth_type type, const struct bfd_key *key)
{
    return type == BFD_AUTH_SIMPLE ? key->size : (uint8_t)bfd_auth_longest_key(type);
}

static uint8_t section_length(enum bfd_auth_type type, const struct bfd_key *key)
{
    return (uint8_t)(data_size(type, key) +
                     (type == BFD_AUTH_SIMPLE ? PASSWORD_OFFSET : DIGEST_OFFSET));
}

void bfd_auth_attach(struct bfd_control *control, enum bfd_auth_type type,
                     const struct bfd_key *key, uint32_t sequence)
{
    bool sequenced = type != BFD_AUTH_SIMPLE;
    control->auth = (struct bfd_auth_section){
        .present = true,
        .sequenced = sequenced,
        .data_size = data_size(type, key),
        .type = (uint8_t)type,
        .length = section_length(type, key),
        .key_id = key->id,
        .sequence = sequenced ? sequence : 0,
    };
    control->authenticated = true;
    control->length = (uint8_t)(BFD_HEADER_SIZE + control->auth.length);
}

static void digest(const uint8_t *bytes, size_t size, uint8_t *result, size_t result_size)
{
    if (result_size == MD5_DIGEST_LENGTH) {
        MD5_CTX context;
        MD5Init(&context);
        MD5Update(&context, bytes, size);
        MD5Final(result, &context);
    } else {
        SHA1_CTX context;
        SHA1Init(&context);
        SHA1Update(&context, bytes, size);
        SHA1Final(result, &context);
    }
}

void bfd_auth_sign(struct bfd_control *control, const struct bfd_key *key)
{
    struct bfd_auth_section *auth = &control->auth;
    memcpy(auth->data, key->secret, auth->data_size);
    if (!auth->sequenced)
        return;
    uint8_t bytes[BFD_HEADER_SIZE + DIGEST_OFFSET + BFD_MAX_DIGEST];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bfd_write(&writer, control);
    digest(bytes, writer.size, auth->data, auth->data_size);
}

static const struct bfd_key *find_key(const struct bfd_keys *keys, uint8_t id)
{
    for (size_t i = 0; i < keys->count; i++)
        if (keys->keys[i].id == id)
            return &keys->keys[i];
    return NULL;
}

enum bfd_auth_result bfd_auth_verify(const struct bfd_keys *keys, const struct bfd_control *control,
                                     const uint8_t *packet, size_t size)
{
    const struct bfd_auth_section *auth = &control->auth;
    if (!auth->present || auth->type != keys->type)
        return BFD_AUTH_WRONG_TYPE;
    const struct bfd_key *key = find_key(keys, auth->key_id);
    if (!key)
        return BFD_AUTH_WRONG_KEY_ID;
    if (auth->length != section_length(keys->type, key) || control->length > size ||
        control->length < BFD_HEADER_SIZE + auth->length)
        return BFD_AUTH_WRONG_LENGTH;

    uint8_t expected[BFD_MAX_DIGEST];
    memcpy(expected, key->secret, sizeof expected);
    if (auth->sequenced) {
        uint8_t keyed[UINT8_MAX];
        memcpy(keyed, packet, control->length);
        memcpy(keyed + BFD_HEADER_SIZE + DIGEST_OFFSET, key->secret, auth->data_size);
        digest(keyed, control->length, expected, auth->data_size);
    }
    return memcmp(expected, auth->data, auth->data_size) == 0 ? BFD_AUTH_VALID
                                                              : BFD_AUTH_WRONG_SECRET;
}
