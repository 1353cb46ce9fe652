import json
import os
from types import SimpleNamespace

T = SimpleNamespace(
    **{
        **dict(
            alpha=0.3,
            width=4,
            seeds=1,
            steps=1,
            rounds=4,
            frac=0.5,
            small=8,
            few=8,
            root=300,
            count=0,
            dive=1,
            dshare=0.15,
            drounds=3,
            wwidth=6,
            tiny=0.01,
            srounds=3,
            sshare=1.0,
            dfrac=0.25,
            rins=0,nofr=0,frounds=2,rent=1,fw=3,fsteps=1,
        ),
        **json.loads(os.environ.get("TUNE", "{}")),
    }
)
