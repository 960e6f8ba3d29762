"""Small FBX files in the text form, made object by object."""

import numpy as np

_TICKS = 46186158000  # In a second.
_PROPERTIES = {"t": "Lcl Translation", "r": "Lcl Rotation", "s": "Lcl Scaling"}


def _array(name, values):
    values = np.ravel(values).tolist()
    return f"{name}: *{len(values)} {{\na: {','.join(map(str, values))}\n}}\n"


def _properties(values):
    def row(name, value):
        if np.ndim(value):
            return f'P: "{name}", "Vector3D", "Vector", "A",{",".join(str(float(part)) for part in value)}\n'
        return f'P: "{name}", "{"int" if isinstance(value, int) else "double"}", "", "A",{value}\n'

    return (
        f"Properties70:  {{\n{''.join(row(_PROPERTIES.get(name, name), value) for name, value in values.items())}}}\n"
    )


class Fbx:
    """Each method adds an object, and returns its id. Settings are GlobalSettings': by default cm, Y up and 30 fps."""

    def __init__(self, **settings):
        axes = {"UpAxis": 1, "UpAxisSign": 1, "FrontAxis": 2, "FrontAxisSign": 1, "CoordAxis": 0, "CoordAxisSign": 1}
        self.settings, self.objects, self.links = axes | {"UnitScaleFactor": 1.0, "TimeMode": 6} | settings, [], []

    def add(self, kind, name, subtype, body="", owner=None, owner_property=None):
        number = 1000 + len(self.objects)
        self.objects.append(f'{kind}: {number}, "{kind}::{name}", "{subtype}" {{\n{body}}}\n')
        if owner is not None:
            self.link(number, owner, owner_property)
        return number

    def link(self, own, owner, name=None):
        self.links.append(f'C: "OP",{own},{owner}, "{name}"\n' if name else f'C: "OO",{own},{owner}\n')

    def node(self, name, parent=0, kind="LimbNode", **properties):
        """`t`, `r` and `s` stand for the local translation, rotation and scaling."""
        node = self.add("Model", name, kind, _properties({"RotationActive": 1, "InheritType": 1} | properties), parent)
        if kind != "Mesh":
            self.add("NodeAttribute", name, kind, owner=node)
        return node

    def take(self, name, span=None):
        ticks = dict(zip(("LocalStart", "LocalStop"), (round(time * _TICKS) for time in span or ()), strict=False))
        return self.add("AnimationStack", name, "", _properties(ticks))

    def layer(self, take, **properties):
        return self.add("AnimationLayer", "layer", "", _properties(properties), take)

    def keys(self, layer, owner, name, times, values):
        """Linear keys of a vector or a number."""
        name, values = _PROPERTIES.get(name, name), np.reshape(values, (len(times), -1)).astype(float)
        parts = ["d|X", "d|Y", "d|Z"] if values.shape[1] == 3 else [f"d|{name}"]
        group = self.add("AnimationCurveNode", "keys", "", _properties(dict.fromkeys(parts, 0.0)), layer)
        self.link(group, owner, name)
        for part, column in zip(parts, values.T, strict=True):
            body = _array("KeyTime", [round(time * _TICKS) for time in times]) + _array("KeyValueFloat", column)
            body += _array("KeyAttrFlags", 4) + _array("KeyAttrDataFloat", [0] * 4)
            self.add("AnimationCurve", "", "", body + _array("KeyAttrRefCount", len(times)), group, part)

    def mesh(self, node, points, polygons, *, uvs=None, materials=None):
        corners = [corner for *rest, last in polygons for corner in (*rest, ~last)]
        body, layer = _array("Vertices", points) + _array("PolygonVertexIndex", corners), ""
        for kind, mapping, reference, name, values in (
            ("UV", "ByVertice", "Direct", "UV", uvs),
            ("Material", "ByPolygon", "IndexToDirect", "Materials", materials),
        ):
            if values is not None:
                how = f'MappingInformationType: "{mapping}"\nReferenceInformationType: "{reference}"\n'
                body += f"LayerElement{kind}: 0 {{\n{how}{_array(name, values)}}}\n"
                layer += f'LayerElement:  {{\nType: "LayerElement{kind}"\nTypedIndex: 0\n}}\n'
        return self.add("Geometry", "", "Mesh", f"{body}Layer: 0 {{\n{layer}}}\n", node)

    def material(self, node, name, colour, *, picture=None, embedded=None):
        body = 'ShadingModel: "lambert"\n' + _properties({"DiffuseColor": colour, "DiffuseFactor": 1.0})
        material = self.add("Material", name, "", body, node)
        if picture:
            names = f'FileName: "{picture}"\nRelativeFilename: "{picture}"\n'
            texture = self.add("Texture", name, "", names, material, "DiffuseColor")
            self.add("Video", name, "Clip", names + (f'Content: , "{embedded}"\n' if embedded else ""), texture)

    def skin(self, mesh, clusters):
        """Each cluster is a bone, its world matrix when bound, points and weights."""
        skin = self.add("Deformer", "", "Skin", owner=mesh)
        for bone, bound, points, weights in clusters:
            body = _array("Indexes", points) + _array("Weights", weights)
            body += _array("Transform", np.linalg.inv(bound).T) + _array("TransformLink", np.transpose(bound))
            self.link(bone, self.add("Deformer", "", "Cluster", body, skin))

    def blend_shape(self, mesh, name, points, offsets_by_percent):
        deformer = self.add("Deformer", "", "BlendShape", owner=mesh)
        body = _properties({"DeformPercent": 0.0}) + _array("FullWeights", list(offsets_by_percent))
        channel = self.add("Deformer", name, "BlendShapeChannel", body, deformer)
        for offsets in offsets_by_percent.values():
            self.add("Geometry", name, "Shape", _array("Indexes", points) + _array("Vertices", offsets), channel)
        return channel

    def write(self, path):
        sections = {
            "FBXHeaderExtension": "FBXHeaderVersion: 1003\nFBXVersion: 7400\n",
            "GlobalSettings": _properties(self.settings),
            "Objects": "".join(self.objects),
            "Connections": "".join(self.links),
        }
        text = "".join(f"{name}:  {{\n{body}}}\n" for name, body in sections.items())
        path.write_text(f"; FBX 7.4.0 project file\n{text}", "utf-8")
        return path
